#pragma once

#include <string>

namespace unravel::recorder {

/// Any other name than a mangled one stays as it is.
std::string demangle(const char* symbol);

} // namespace unravel::recorder
