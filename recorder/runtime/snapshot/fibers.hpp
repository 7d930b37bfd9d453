// The program's threads as fibers on one kernel thread, the host.
//
// Each is born as a real thread, so that it has the stack, thread-local storage and descriptor that it would have in
// any other run. That kernel thread then leaves, and the host takes up its work where it stopped.
#pragma once

#include "recorder/protocol/state_graph.hpp"
#include "recorder/runtime/core/thread.hpp"
#include "recorder/runtime/snapshot/scratch.hpp"

namespace unravel::runtime {

/// Has the plan's number of fibers born. The caller becomes the host.
void prepare_fibers(void* (*routine)(void*));
/// Call in the runtime, on a new kernel thread. Returns on the host, each time that the fiber starts.
void become_fiber(Thread& self);
void rewind_to_birth(Thread& thread);

/// For the host: runs the fiber, and any that it switches to, until one comes back. Returns None if that one is only
/// suspended, and Done if the program has ended well.
protocol::Halt run_fiber(Thread& thread);
/// Null while the host has its own turn.
Thread* running_fiber();

void switch_to_fiber(Thread& next);
void switch_to_host();
[[noreturn]] void abort_fiber_run(protocol::Halt reason);
[[noreturn]] void end_fiber_run(trace::Verdict verdict);

/// Tells the launcher, and ends the process.
[[noreturn]] void halt_search(protocol::Halt reason);

/// What a suspended fiber has of the program: its registers and its live stack.
void save_program_stack(const Thread& thread, ByteWriter& writer);
void load_program_stack(Thread& thread, ByteReader& reader);
bool has_program_stack(const Thread& thread, ByteReader reader);
/// The rest of what it takes to resume it.
void save_runtime_stack(const Thread& thread, ByteWriter& writer);
void load_runtime_stack(Thread& thread, ByteReader& reader);

/// Where the part of a fiber's stack that is saved with it ends. What lies above is ordinary memory.
inline Address end_of_saved_stack(const Thread& thread) {
    return round_up(thread.stack.end, page_size);
}

/// Those that have been born, whether or not the current run has created them.
std::span<Thread* const> all_fibers();

} // namespace unravel::runtime
