// The program's threads as fibers on one kernel thread, the "host".
//
// A switch between fibers needs no system call, and a fiber's whole state is memory, which a snapshot can put back. But
// a seed or a script that is found on fibers must give the same run on kernel threads, so no address may differ. Each
// fiber is therefore born as a real thread, with the stack, thread-local storage and descriptor that it would have in
// any other run. That kernel thread then leaves, and the host takes up its work where it stopped.
//
// Nothing is logged, and no verdict is given here. Whatever goes wrong ends the run, and the launcher repeats it on
// kernel threads.
#pragma once

#include "recorder/protocol/state_graph.hpp"
#include "recorder/runtime/memory/bytes.hpp"
#include "recorder/runtime/system/session.hpp"
#include "recorder/runtime/thread/thread.hpp"

namespace unravel::runtime {

/// Whoever calls its `prepare` becomes the host. That has the plan's number of fibers born.
Backend& fibers();

/// For the host: runs the fiber, and any that it switches to, until one comes back. Returns None if that one is only
/// suspended, and Done if the program has ended well.
protocol::Halt run_fiber(Thread& thread);
/// Null while the host has its own turn.
Thread* running_fiber();
/// From the snapshot on, the signals that the fiber believes it has blocked.
std::uint64_t& signal_mask_of(const Thread& fiber);

/// The floating-point state and the signal mask of one that is suspended.
Bytes kernel_state_of(const Thread& fiber);

void switch_to_host();
[[noreturn]] void abort_fiber_run(protocol::Halt reason);

/// What a suspended fiber has of the program: its registers, floating-point state, signal mask and live stack.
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
