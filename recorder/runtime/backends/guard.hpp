// The guard stops a run on fibers before it does what a snapshot cannot undo.
//
// A snapshot puts back memory, and nothing of the kernel's. No list of hooks could cover every way into the kernel, so
// a seccomp filter traps every system call. A few harmless ones are emulated, and any other ends the run. A timer ends
// a run that has stopped reaching hooks, since there is no monitor to step in.
#pragma once

#include "recorder/runtime/memory/bytes.hpp"
#include "recorder/runtime/processor/signal_context.hpp"

namespace unravel::runtime {

/// Call on the host, before any fiber runs. From then on a fiber that loops with no hook is stopped.
void prepare_guard();
void note_sign_of_life();

/// Protects the memory and closes the way to the kernel. Call on the host, with main suspended.
void take_snapshot();
inline constinit bool has_snapshot = false;

/// Takes the place of a write, if that is to standard output or error.
bool capture_write(int descriptor, Address bytes, std::size_t size);
/// What has gone to standard output under 'verify'.
ByteWriter& captured_output();

} // namespace unravel::runtime
