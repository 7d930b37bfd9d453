#pragma once

#include <string>

namespace unravel::recorder {

/// Any other name than a mangled one stays as it is.
std::string demangle_in_full(const char* symbol);
/// The same without what the source does not spell, such as anonymous namespaces.
std::string demangle(const char* symbol);

} // namespace unravel::recorder
