#include "recorder/symbols/debug_file.hpp"

#include <cstdlib>
#include <cxxabi.h>
#include <fcntl.h>
#include <gelf.h>

namespace unravel::recorder {
namespace {

Elf* open_elf(const Descriptor& file) {
    elf_version(EV_CURRENT);
    return file ? elf_begin(file.get(), ELF_C_READ, nullptr) : nullptr;
}

template <class Visit>
void for_each_symbol(Elf* elf, Visit visit) {
    for (Elf_Scn* section = nullptr; elf != nullptr && (section = elf_nextscn(elf, section)) != nullptr;) {
        GElf_Shdr header;
        if (gelf_getshdr(section, &header) == nullptr || (header.sh_type != SHT_SYMTAB && header.sh_type != SHT_DYNSYM))
            continue;
        Elf_Data* data = elf_getdata(section, nullptr);
        GElf_Sym symbol;
        for (int index = 0; gelf_getsym(data, index, &symbol) != nullptr; ++index)
            if (const char* name = elf_strptr(elf, header.sh_link, symbol.st_name))
                visit(name, symbol);
    }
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

bool DebugFile::imports(std::string_view prefix) const {
    bool found = false;
    for_each_symbol(elf_.get(), [&](std::string_view name, const GElf_Sym& symbol) {
        found = found || (symbol.st_shndx == SHN_UNDEF && name.starts_with(prefix));
    });
    return found;
}

std::vector<DebugFile::Code> DebugFile::code() const {
    std::vector<Code> code;
    std::size_t names = 0;
    if (!elf_ || elf_getshdrstrndx(elf_.get(), &names) != 0)
        return code;
    for (Elf_Scn* section = nullptr; (section = elf_nextscn(elf_.get(), section)) != nullptr;) {
        GElf_Shdr header;
        if (gelf_getshdr(section, &header) == nullptr || (header.sh_flags & SHF_EXECINSTR) == 0)
            continue;
        const char* name = elf_strptr(elf_.get(), names, header.sh_name);
        const Elf_Data* data = elf_getdata(section, nullptr);
        if (name != nullptr && std::string_view(name) != "unravel_text" && data != nullptr && data->d_buf != nullptr)
            code.push_back({header.sh_addr, {static_cast<const char*>(data->d_buf), data->d_size}});
    }
    return code;
}

std::optional<ElfSymbol> DebugFile::symbol_at(std::uint64_t address) {
    const ElfSymbol* found = find_covering(symbols(), address);
    if (found == nullptr)
        return std::nullopt;
    const std::string unversioned = found->name.substr(0, found->name.find('@'));
    return ElfSymbol{demangle(unversioned.c_str()), found->address, found->size};
}

std::string demangle(const char* symbol) {
    // A C name such as "i" is also a valid mangled type.
    if (!std::string_view(symbol).starts_with("_Z"))
        return symbol;
    const std::unique_ptr<char, void (*)(void*)> plain(abi::__cxa_demangle(symbol, nullptr, nullptr, nullptr),
                                                       std::free);
    std::string name = plain ? plain.get() : symbol;
    for (const std::string_view noise : {"(anonymous namespace)::", "[abi:cxx11]"})
        for (std::size_t at = 0; (at = name.find(noise, at)) != std::string::npos;)
            name.erase(at, noise.size());
    return name;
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
    Dwarf_Attribute attribute;
    Dwarf_Die type;
    return dwarf_formref_die(dwarf_attr_integrate(&entry, DW_AT_type, &attribute), &type) ? std::optional(type)
                                                                                          : std::nullopt;
}

Dwarf_Die peeled(Dwarf_Die type) {
    Dwarf_Die result;
    return dwarf_peel_type(&type, &result) == 0 ? result : type;
}

std::uint64_t size_of(Dwarf_Die type) {
    Dwarf_Word size = 0;
    return dwarf_aggregate_size(&type, &size) == 0 ? size : 0;
}

} // namespace unravel::recorder
