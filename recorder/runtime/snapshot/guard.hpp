// Stops a run on fibers before it does what a snapshot cannot undo. Every system call traps, and all but a few harmless
// ones end the run.
#pragma once

#include "recorder/runtime/snapshot/scratch.hpp"

namespace unravel::runtime {

/// Call on the host, before any fiber runs. From then on a fiber that loops with no hook is stopped.
void prepare_guard();
void note_sign_of_life();

/// Protects the memory and closes the way to the kernel. Call on the host, with main suspended.
void take_snapshot();

/// Takes the place of a write, if that is to standard output or error.
bool capture_output(int descriptor, Address bytes, std::size_t size);
/// What has gone to standard output under 'verify'.
ByteWriter& captured_output();

} // namespace unravel::runtime
