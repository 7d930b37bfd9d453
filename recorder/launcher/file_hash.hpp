// Telling whether a file is the one that a trace means.
#pragma once

#include "proto/trace.hpp"

namespace unravel::recorder {

/// In hex.
std::string sha256_of(std::string_view bytes);

/// As a trace names a file and its contents.
trace::Library describe_file(std::string path, std::string_view bytes);
trace::Library executable_of(const trace::Program& program);

/// SHA-256 decides. Only a trace of the first release has none, and is left with its XXH3, which tells a rebuilt file
/// but not a forged one.
bool has_contents(const trace::Library& file, std::string_view bytes);

} // namespace unravel::recorder
