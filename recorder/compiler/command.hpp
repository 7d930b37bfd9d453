// What 'unravel cc' and 'unravel c++' really run.
#pragma once

#include "proto/result.hpp"

#include <filesystem>
#include <vector>

namespace unravel::recorder {

enum class Language { C, Cxx };

/// The real compiler's command line for the user's arguments. UNRAVEL_CC and UNRAVEL_CXX name that compiler,
/// unless `compiler` does.
Result<std::vector<std::string>> compiler_command(Language language, const std::vector<std::string>& arguments,
                                                  const std::string& compiler = "");

/// The folder of the running executable.
std::filesystem::path own_folder();

} // namespace unravel::recorder
