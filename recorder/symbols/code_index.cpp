#include "recorder/symbols/code_index.hpp"

#include "recorder/symbols/type_names.hpp"

#include <filesystem>

namespace unravel::recorder {
namespace {

SourceFrame frame_in(Dwarf_Die function) {
    int line = 0;
    dwarf_decl_line(&function, &line);
    Dwarf_Attribute attribute;
    const char* symbol = dwarf_formstring(dwarf_attr_integrate(&function, DW_AT_linkage_name, &attribute));
    return {.function = tidy_type_name(name_of(function)),
            .function_line = static_cast<std::uint32_t>(line),
            .entry = function,
            .symbol = symbol != nullptr ? symbol : ""};
}

} // namespace

CodeIndex::CodeIndex(DebugFile& file) : file_(file) {
    for (const Dwarf_Die& unit : file.units())
        add_extents(unit, units_);
    std::ranges::stable_sort(units_, {}, &Extent::address);
}

void CodeIndex::add_extents(Dwarf_Die entry, std::vector<Extent>& extents) {
    Dwarf_Addr base = 0;
    Dwarf_Addr start = 0;
    Dwarf_Addr end = 0;
    // The linker leaves the copies of inline functions that it discarded at 0 or 1.
    for (std::ptrdiff_t next = 0; (next = dwarf_ranges(&entry, next, &base, &start, &end)) > 0;)
        if (start > 1 && end > start)
            extents.push_back({start, end - start, entry});
}

void CodeIndex::add_functions(Dwarf_Die scope, bool enters_classes, std::vector<Extent>& extents) {
    for_each_child(scope, [&](Dwarf_Die child) {
        const int tag = dwarf_tag(&child);
        if (tag == DW_TAG_subprogram)
            add_extents(child, extents);
        // A lambda's function is inside its class, which is inside another function.
        if (may_hold_definitions(child, enters_classes))
            add_functions(child, enters_classes || tag == DW_TAG_subprogram, extents);
    });
}

std::optional<Dwarf_Die> CodeIndex::function_at(std::uint64_t pc) {
    const Extent* unit = find_covering(units_, pc);
    if (unit == nullptr)
        return std::nullopt;
    // Classes are most of a unit and seldom hold code, so they are searched only if the function is nowhere else.
    for (const bool enters_classes : {false, true}) {
        const auto [entry, added] = functions_by_unit_.at(enters_classes ? 1 : 0).try_emplace(unit->entry.addr);
        if (added) {
            add_functions(unit->entry, enters_classes, entry->second);
            std::ranges::stable_sort(entry->second, {}, &Extent::address);
        }
        if (const Extent* function = find_covering(entry->second, pc))
            return function->entry;
    }
    return std::nullopt;
}

std::optional<Dwarf_Die> CodeIndex::inner_scope_at(Dwarf_Die scope, std::uint64_t pc) {
    const auto [entry, added] = inner_scopes_.try_emplace(scope.addr);
    std::vector<Extent>& extents = entry->second;
    if (added) {
        for_each_child(scope, [&](Dwarf_Die child) {
            if (is_inner_scope(child))
                add_extents(child, extents);
        });
        std::ranges::stable_sort(extents, {}, &Extent::address);
    }
    const Extent* inner = find_covering(extents, pc);
    return inner != nullptr ? std::optional(inner->entry) : std::nullopt;
}

const std::string& CodeIndex::full_path(Dwarf_Die unit, const char* path) {
    const auto [entry, added] = paths_.try_emplace(path);
    if (added && path != nullptr) {
        Dwarf_Attribute attribute;
        const char* folder = dwarf_formstring(dwarf_attr(&unit, DW_AT_comp_dir, &attribute));
        entry->second = (std::filesystem::path(folder != nullptr ? folder : "") / path).lexically_normal();
    }
    return entry->second;
}

void CodeIndex::set_line_of_call(SourceFrame& frame, Dwarf_Die unit, Dwarf_Die call) {
    Dwarf_Files* files = nullptr;
    if (const auto index = number_of(call, DW_AT_call_file); index && dwarf_getsrcfiles(&unit, &files, nullptr) == 0)
        frame.file = full_path(unit, dwarf_filesrc(files, *index, nullptr, nullptr));
    frame.line = static_cast<std::uint32_t>(number_of(call, DW_AT_call_line).value_or(0));
}

/// An instruction that the optimiser merged from several lines has line 0. The nearest one before it says more.
void CodeIndex::set_line(SourceFrame& frame, Dwarf_Die unit, std::uint64_t pc) {
    constexpr std::uint64_t farthest = 64;
    int number = 0;
    for (std::uint64_t back = 0; number == 0 && back < farthest; ++back) {
        Dwarf_Line* line = dwarf_getsrc_die(&unit, pc - back);
        if (line == nullptr || dwarf_lineno(line, &number) != 0)
            return;
        frame.file = full_path(unit, dwarf_linesrc(line, nullptr, nullptr));
        frame.line = static_cast<std::uint32_t>(number);
    }
}

std::vector<SourceFrame> CodeIndex::look_up(std::uint64_t pc) {
    const auto function = function_at(pc);
    std::vector<SourceFrame> frames{function ? frame_in(*function)
                                             : SourceFrame{file_.symbol_at(pc).value_or(ElfSymbol{}).name}};
    // gcc's debug information has no mangled name for a function that is local to its file.
    if (const ElfSymbol* symbol = frames.front().symbol.empty() ? find_covering(file_.symbols(), pc) : nullptr;
        symbol != nullptr && symbol->name.starts_with("_Z"))
        frames.front().symbol = symbol->name.substr(0, symbol->name.find('.'));
    const Extent* unit = find_covering(units_, pc);
    if (unit == nullptr)
        return frames;
    for (auto scope = function; scope && (scope = inner_scope_at(*scope, pc));) {
        if (dwarf_tag(&*scope) == DW_TAG_inlined_subroutine) {
            set_line_of_call(frames.back(), unit->entry, *scope);
            frames.push_back(frame_in(*scope));
        }
    }
    set_line(frames.back(), unit->entry, pc);
    return frames;
}

const std::vector<SourceFrame>& CodeIndex::frames_at(std::uint64_t pc) {
    const auto [entry, added] = frames_.try_emplace(pc);
    if (added)
        entry->second = look_up(pc);
    return entry->second;
}

bool is_library_file(std::string_view path) {
    const auto starts = [&](std::string_view folder) { return path.starts_with(folder); };
    const auto passes = [&](std::string_view folder) { return path.find(folder) != std::string_view::npos; };
    return path.empty() || starts("/usr/include/") || starts("/usr/lib/") || starts("/usr/local/include/") ||
           passes("/include/c++/") || passes("/lib/gcc/") || passes("/lib/clang/") || passes("/lib/unravel/include/");
}

} // namespace unravel::recorder
