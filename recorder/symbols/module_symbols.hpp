#pragma once

#include "recorder/symbols/variables.hpp"

namespace unravel::recorder {

struct ModuleSymbols {
    explicit ModuleSymbols(const std::string& path) : file(path), code(file), variables(file, code) {}

    DebugFile file;
    CodeIndex code;
    VariableIndex variables;
    std::optional<std::vector<std::uint64_t>> unseen_atomics; ///< Found on first need.
    std::optional<trace::Library> description;                ///< The same.
};

} // namespace unravel::recorder
