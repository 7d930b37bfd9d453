#include "recorder/symbols/debug_file.hpp"

#include <cstring>
#include <fcntl.h>
#include <gelf.h>

namespace unravel::recorder {
namespace {

Elf* open_elf(const Descriptor& file) {
    elf_version(EV_CURRENT);
    return file ? elf_begin(file.get(), ELF_C_READ, nullptr) : nullptr;
}

template <class Visit>
void for_each_section(Elf* elf, Visit visit) {
    GElf_Shdr header;
    for (Elf_Scn* section = nullptr; elf != nullptr && (section = elf_nextscn(elf, section)) != nullptr;)
        if (gelf_getshdr(section, &header) != nullptr)
            visit(section, header);
}

template <class Visit>
void for_each_symbol(Elf* elf, Visit visit) {
    for_each_section(elf, [&](Elf_Scn* section, const GElf_Shdr& header) {
        if (header.sh_type != SHT_SYMTAB && header.sh_type != SHT_DYNSYM)
            return;
        Elf_Data* data = elf_getdata(section, nullptr);
        GElf_Sym symbol;
        for (int index = 0; gelf_getsym(data, index, &symbol) != nullptr; ++index)
            if (const char* name = elf_strptr(elf, header.sh_link, symbol.st_name))
                visit(name, symbol);
    });
}

/// The sections of runtime/runtime.ld and compiler/cxx_library.ld.
bool is_without_hooks_by_design(std::string_view section) {
    return section == "unravel_text" || section == "unravel_cxx_library";
}

std::string_view bytes_of(Elf_Scn* section) {
    const Elf_Data* data = elf_getdata(section, nullptr);
    return data != nullptr && data->d_buf != nullptr
               ? std::string_view(static_cast<const char*>(data->d_buf), data->d_size)
               : std::string_view();
}

} // namespace

DebugFile::DebugFile(const std::string& path)
    : file_(::open(path.c_str(), O_RDONLY | O_CLOEXEC)), elf_(open_elf(file_), elf_end),
      dwarf_(elf_ ? dwarf_begin_elf(elf_.get(), DWARF_C_READ, nullptr) : nullptr, dwarf_end) {
    Dwarf_Die unit_entry;
    for (Dwarf_CU* unit = nullptr;
         dwarf_ && dwarf_get_units(dwarf_.get(), unit, &unit, nullptr, nullptr, &unit_entry, nullptr) == 0;)
        units_.push_back(unit_entry);
}

void DebugFile::read_symbols() {
    symbols_.emplace();
    for_each_symbol(elf_.get(), [&](const char* name, const GElf_Sym& symbol) {
        const int type = GELF_ST_TYPE(symbol.st_info);
        if ((type == STT_OBJECT || type == STT_FUNC) && symbol.st_size != 0)
            symbols_->push_back({name, symbol.st_value, symbol.st_size});
    });
    std::ranges::stable_sort(*symbols_, {}, &ElfSymbol::address);
}

const std::vector<ElfSymbol>& DebugFile::symbols() {
    if (!symbols_)
        read_symbols();
    return *symbols_;
}

std::vector<std::string_view> DebugFile::imported_names() const {
    std::vector<std::string_view> names;
    for_each_symbol(elf_.get(), [&](std::string_view name, const GElf_Sym& symbol) {
        if (symbol.st_shndx == SHN_UNDEF)
            names.push_back(name.substr(0, name.find('@')));
    });
    return names;
}

std::vector<std::string> DebugFile::needed_libraries() const {
    std::vector<std::string> names;
    for_each_section(elf_.get(), [&](Elf_Scn* section, const GElf_Shdr& header) {
        Elf_Data* data = header.sh_type == SHT_DYNAMIC ? elf_getdata(section, nullptr) : nullptr;
        GElf_Dyn entry;
        for (int index = 0; data != nullptr && gelf_getdyn(data, index, &entry) != nullptr; ++index)
            if (const char* name =
                    entry.d_tag == DT_NEEDED ? elf_strptr(elf_.get(), header.sh_link, entry.d_un.d_val) : nullptr)
                names.emplace_back(name);
    });
    return names;
}

bool DebugFile::has_constructors() const {
    bool has_any = false;
    for_each_section(elf_.get(), [&](Elf_Scn*, const GElf_Shdr& header) {
        has_any = has_any || ((header.sh_type == SHT_INIT_ARRAY || header.sh_type == SHT_FINI_ARRAY) &&
                              header.sh_size > sizeof(std::uint64_t));
    });
    return has_any;
}

bool DebugFile::imports(std::string_view prefix) const {
    return std::ranges::any_of(imported_names(), [&](std::string_view name) { return name.starts_with(prefix); });
}

std::vector<protocol::Range> DebugFile::functions() const {
    // See "Exception Frames" in the Linux Standard Base. Every linker for x86-64 uses these encodings: four bytes each,
    // and in the table from its own header.
    constexpr std::string_view usual_header = "\x01\x1b\x03\x3b";
    constexpr std::size_t table_offset = 12;
    constexpr std::size_t size_offset = 12;
    const auto word_at = [](std::string_view bytes, std::size_t offset) {
        std::int32_t word = 0;
        if (offset + sizeof(word) <= bytes.size())
            std::memcpy(&word, bytes.data() + offset, sizeof(word));
        return static_cast<std::uint64_t>(word);
    };
    std::vector<protocol::Range> functions;
    GElf_Phdr segment;
    for (int index = 0; elf_ && gelf_getphdr(elf_.get(), index, &segment) != nullptr; ++index) {
        const std::string_view table = segment.p_type == PT_GNU_EH_FRAME ? constant_bytes(segment.p_vaddr) : "";
        if (!table.starts_with(usual_header))
            continue;
        const std::uint64_t frames_start = segment.p_vaddr + 4 + word_at(table, 4);
        const std::string_view frames = constant_bytes(frames_start);
        for (std::size_t row = table_offset; row + 8 <= table.size(); row += 8) {
            const std::uint64_t start = segment.p_vaddr + word_at(table, row);
            const std::uint64_t entry = segment.p_vaddr + word_at(table, row + 4) - frames_start;
            if (entry < frames.size() && (functions.empty() || start >= functions.back().end))
                functions.push_back({start, start + (word_at(frames, entry + size_offset) & UINT32_MAX)});
        }
    }
    return functions;
}

std::vector<DebugFile::Code> DebugFile::code() const {
    std::vector<Code> code;
    std::size_t names = 0;
    if (!elf_ || elf_getshdrstrndx(elf_.get(), &names) != 0)
        return code;
    for_each_section(elf_.get(), [&](Elf_Scn* section, const GElf_Shdr& header) {
        const char* name = elf_strptr(elf_.get(), names, header.sh_name);
        if ((header.sh_flags & SHF_EXECINSTR) != 0 && name != nullptr && !is_without_hooks_by_design(name))
            code.push_back({header.sh_addr, bytes_of(section)});
    });
    return code;
}

std::string_view DebugFile::constant_bytes(std::uint64_t address) const {
    std::string_view found;
    for_each_section(elf_.get(), [&](Elf_Scn* section, const GElf_Shdr& header) {
        if ((header.sh_flags & (SHF_ALLOC | SHF_WRITE)) != SHF_ALLOC || address - header.sh_addr >= header.sh_size)
            return;
        found = bytes_of(section);
        found.remove_prefix(std::min(address - header.sh_addr, found.size()));
    });
    return found;
}

void DebugFile::read_imports() {
    imports_.emplace();
    for_each_section(elf_.get(), [&](Elf_Scn* section, const GElf_Shdr& header) {
        Elf_Scn* table = header.sh_type == SHT_RELA ? elf_getscn(elf_.get(), header.sh_link) : nullptr;
        GElf_Shdr table_header;
        if (table == nullptr || gelf_getshdr(table, &table_header) == nullptr)
            return;
        GElf_Rela relocation;
        GElf_Sym symbol;
        for (int index = 0; gelf_getrela(elf_getdata(section, nullptr), index, &relocation) != nullptr; ++index)
            if (gelf_getsym(elf_getdata(table, nullptr), static_cast<int>(GELF_R_SYM(relocation.r_info)), &symbol) !=
                nullptr)
                if (const char* name = elf_strptr(elf_.get(), table_header.sh_link, symbol.st_name))
                    imports_->emplace(relocation.r_offset, name);
    });
}

std::vector<std::string_view> DebugFile::relocated_names() {
    if (!imports_)
        read_imports();
    std::vector<std::string_view> names;
    for (const auto& [place, name] : *imports_)
        if (!name.empty())
            names.push_back(name);
    return names;
}

std::string_view DebugFile::import_at(std::uint64_t link_slot) {
    if (!imports_)
        read_imports();
    const auto found = imports_->find(link_slot);
    return found != imports_->end() ? found->second : std::string_view();
}

DebugFile::ThreadLocals DebugFile::thread_locals() const {
    GElf_Phdr segment;
    for (int index = 0; elf_ && gelf_getphdr(elf_.get(), index, &segment) != nullptr; ++index)
        if (segment.p_type == PT_TLS)
            return {segment.p_memsz, segment.p_align};
    return {};
}

std::optional<ElfSymbol> DebugFile::symbol_at(std::uint64_t address) {
    const ElfSymbol* found = find_covering(symbols(), address);
    if (found == nullptr)
        return std::nullopt;
    const std::string unversioned = found->name.substr(0, found->name.find('@'));
    return ElfSymbol{demangle(unversioned.c_str()), found->address, found->size};
}

std::string name_of(Dwarf_Die entry) {
    Dwarf_Attribute attribute;
    const char* name = dwarf_formstring(dwarf_attr_integrate(&entry, DW_AT_name, &attribute));
    return name != nullptr ? name : "";
}

std::optional<Dwarf_Word> number_of(Dwarf_Die entry, unsigned attribute) {
    Dwarf_Attribute found;
    Dwarf_Word number = 0;
    return dwarf_formudata(dwarf_attr_integrate(&entry, attribute, &found), &number) == 0 ? std::optional(number)
                                                                                          : std::nullopt;
}

std::optional<Dwarf_Die> type_of(Dwarf_Die entry) {
    return referred_by(entry, DW_AT_type);
}

std::optional<Dwarf_Die> referred_by(Dwarf_Die entry, unsigned attribute) {
    Dwarf_Attribute found;
    Dwarf_Die other;
    return dwarf_formref_die(dwarf_attr_integrate(&entry, attribute, &found), &other) ? std::optional(other)
                                                                                      : std::nullopt;
}

std::optional<Dwarf_Die> first_template_argument(Dwarf_Die entry) {
    std::optional<Dwarf_Die> argument;
    for_each_child(entry, [&](Dwarf_Die child) {
        if (!argument && dwarf_tag(&child) == DW_TAG_template_type_parameter)
            argument = type_of(child);
    });
    return argument;
}

bool is_record(Dwarf_Die entry) {
    const int tag = dwarf_tag(&entry);
    return tag == DW_TAG_structure_type || tag == DW_TAG_class_type || tag == DW_TAG_union_type;
}

bool is_variable(Dwarf_Die entry) {
    return dwarf_tag(&entry) == DW_TAG_variable || dwarf_tag(&entry) == DW_TAG_formal_parameter;
}

bool is_inner_scope(Dwarf_Die entry) {
    return dwarf_tag(&entry) == DW_TAG_lexical_block || dwarf_tag(&entry) == DW_TAG_inlined_subroutine;
}

bool may_hold_definitions(Dwarf_Die entry, bool counts_classes) {
    const int tag = dwarf_tag(&entry);
    return tag == DW_TAG_namespace || tag == DW_TAG_lexical_block || (counts_classes && is_record(entry)) ||
           (tag == DW_TAG_subprogram && dwarf_hasattr(&entry, DW_AT_declaration) == 0);
}

Dwarf_Die peeled(Dwarf_Die type) {
    Dwarf_Die result;
    return dwarf_peel_type(&type, &result) == 0 ? result : type;
}

std::uint64_t size_of(Dwarf_Die type) {
    Dwarf_Word size = 0;
    return dwarf_aggregate_size(&type, &size) == 0 ? size : 0;
}

std::vector<std::uint64_t> counts_of(Dwarf_Die array) {
    std::vector<std::uint64_t> counts;
    for_each_child(array, [&](Dwarf_Die dimension) {
        if (dwarf_tag(&dimension) != DW_TAG_subrange_type)
            return;
        const auto last = number_of(dimension, DW_AT_upper_bound);
        counts.push_back(number_of(dimension, DW_AT_count).value_or(last ? *last + 1 : 0));
    });
    return counts;
}

} // namespace unravel::recorder
