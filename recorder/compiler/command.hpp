// What 'unravel cc' and 'unravel c++' really run.
#pragma once

#include "recorder/compiler/real_compiler.hpp"

#include <filesystem>

namespace unravel::recorder {

/// The real compiler's command line for the user's arguments. UNRAVEL_CC and UNRAVEL_CXX name that compiler,
/// unless `compiler` does.
Result<Words> compiler_command(Language language, const Words& arguments, const std::string& compiler = "");

/// The folder of the running executable.
std::filesystem::path own_folder();

} // namespace unravel::recorder
