#pragma once

#include "recorder/symbols/debug_file.hpp"

#include <unordered_map>

namespace unravel::recorder {

struct SourceFrame {
    std::string function;
    std::string file;
    std::uint32_t line = 0;
    std::uint32_t function_line = 0; ///< Where the function's definition begins.
};

/// From a code address to its function and lines.
class CodeIndex {
public:
    explicit CodeIndex(DebugFile& file);

    /// The function that holds the instruction, and then each call inlined there. Never empty.
    const std::vector<SourceFrame>& frames_at(std::uint64_t pc);
    std::optional<Dwarf_Die> function_at(std::uint64_t pc);

private:
    struct Extent {
        std::uint64_t address;
        std::uint64_t size;
        Dwarf_Die entry;
    };

    static void add_extents(Dwarf_Die entry, std::vector<Extent>& extents);
    static void add_functions(Dwarf_Die scope, std::vector<Extent>& extents);
    std::vector<SourceFrame> look_up(std::uint64_t pc);

    DebugFile& file_;
    /// Our own index, because clang writes no .debug_aranges for libdw to use.
    std::vector<Extent> units_;
    std::unordered_map<std::uint64_t, std::vector<Extent>> functions_by_unit_;
    std::unordered_map<std::uint64_t, std::vector<SourceFrame>> frames_;
};

/// A header that came with the system or with unravel.
bool is_library_file(std::string_view path);

} // namespace unravel::recorder
