#pragma once

#include "recorder/symbols/debug_file.hpp"

#include <array>
#include <unordered_map>

namespace unravel::recorder {

struct SourceFrame {
    std::string function;
    std::string file;
    std::uint32_t line = 0;
    std::uint32_t function_line = 0; ///< Where the function's definition begins.
    std::optional<Dwarf_Die> entry;  ///< Of the function, or of the inlined call.
    std::string symbol;              ///< The function's mangled name, if it has one.
};

/// From a code address to its function and lines.
class CodeIndex {
public:
    explicit CodeIndex(DebugFile& file);

    /// The function that holds the instruction, and then each call inlined there. Never empty.
    const std::vector<SourceFrame>& frames_at(std::uint64_t pc);
    std::optional<Dwarf_Die> function_at(std::uint64_t pc);
    /// The block or inlined call directly inside the scope that holds the instruction.
    std::optional<Dwarf_Die> inner_scope_at(Dwarf_Die scope, std::uint64_t pc);

private:
    struct Extent {
        std::uint64_t address;
        std::uint64_t size;
        Dwarf_Die entry;
    };

    static void add_extents(Dwarf_Die entry, std::vector<Extent>& extents);
    static void add_functions(Dwarf_Die scope, bool enters_classes, std::vector<Extent>& extents);
    const std::string& full_path(Dwarf_Die unit, const char* path);
    void set_line_of_call(SourceFrame& frame, Dwarf_Die unit, Dwarf_Die call);
    void set_line(SourceFrame& frame, Dwarf_Die unit, std::uint64_t pc);
    std::vector<SourceFrame> look_up(std::uint64_t pc);

    DebugFile& file_;
    /// Our own index, because clang writes no .debug_aranges for libdw to use.
    std::vector<Extent> units_;
    using ExtentsByEntry = std::unordered_map<const void*, std::vector<Extent>>;
    std::array<ExtentsByEntry, 2> functions_by_unit_; ///< Without those in classes, and with them.
    ExtentsByEntry inner_scopes_;
    std::unordered_map<const char*, std::string> paths_; ///< By libdw's own string.
    std::unordered_map<std::uint64_t, std::vector<SourceFrame>> frames_;
};

/// A header that came with the system or with unravel.
bool is_library_file(std::string_view path);

} // namespace unravel::recorder
