// Arguments of the form @FILE, which compilers and linkers replace with the words in that file.
#pragma once

#include "proto/result.hpp"
#include "recorder/compiler/words.hpp"

namespace unravel::recorder {

/// Follows nested files too. As in gcc and clang, an @FILE that cannot be read stays as it is.
Result<Words> expand_response_files(const Words& arguments);

/// The same arguments in a form that is short enough to start a program with. That may be one @FILE, which is an open
/// descriptor that this process hands down.
Result<Words> fit_on_command_line(const Words& arguments);

} // namespace unravel::recorder
