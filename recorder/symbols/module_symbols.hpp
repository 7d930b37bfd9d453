#pragma once

#include "recorder/symbols/access_views.hpp"
#include "recorder/symbols/variables.hpp"

namespace unravel::recorder {

struct ModuleSymbols {
    ModuleSymbols(const std::string& path, TypeCatalog& types)
        : file(path), code(file), type_names(file), variables(file, code, type_names, types),
          views(file, code, type_names, types) {}

    DebugFile file;
    CodeIndex code;
    TypeNames type_names;
    VariableIndex variables;
    AccessViews views;
    std::optional<trace::Library> description; ///< Found on first need.
};

} // namespace unravel::recorder
