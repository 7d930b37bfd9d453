// Finding the user's program, and making sure that it is the right one.
#pragma once

#include "proto/result.hpp"
#include "proto/trace.hpp"

#include <filesystem>
#include <optional>

namespace unravel::recorder {

/// As the shell would: a name with a slash is a path, and any other is looked up in PATH.
std::optional<std::filesystem::path> find_in_path(const std::string& name);

/// Describes a command as a trace does. Fails unless it starts an instrumented program.
Result<trace::Program> identify_program(const std::vector<std::string>& command);

/// The version of the protocol that the program was built with.
Result<std::uint32_t> protocol_version_of(const trace::Program& program);

/// A trace's program as it can be run now, from `moved_to` if that is given. Fails unless the file is instrumented
/// and is byte for byte the one recorded, so a trace can start nothing else. `how_to_locate` is for the error.
Result<trace::Program> locate_program(const trace::Program& recorded,
                                      const std::optional<std::filesystem::path>& moved_to,
                                      std::string_view how_to_locate = "--program");

} // namespace unravel::recorder
