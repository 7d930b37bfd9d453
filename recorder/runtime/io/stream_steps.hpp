// <stdio.h>. A call that prints is one step. One that may have to wait for a descriptor holds the stream's lock, and
// the reads and writes inside it are steps of their own.
#pragma once

#include "recorder/runtime/system/kernel.hpp"

#include <cstdio>

namespace unravel::runtime {

/// Call once, before the program's own code runs. The C library's streams call read and write directly, where no
/// interposer sees them.
void route_streams_through_hooks();
/// The descriptor now leads somewhere else. What is written to a pipe or a socket is a transfer, even on standard
/// output.
void note_redirection(int descriptor, bool is_channel);
bool is_console(int descriptor);
/// Opens an Output step. `stream` is null for a direct write.
void begin_output(const std::FILE* stream, int descriptor, Address pc);

} // namespace unravel::runtime
