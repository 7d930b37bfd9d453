// The slots and the threads in them. Only operations on the ThreadTable key change it, so a replay assigns the same
// numbers and slots.
#pragma once

#include "recorder/runtime/core/thread.hpp"

#include <span>

namespace unravel::runtime {

/// Every slot used so far. Some are Unused again.
std::span<Thread* const> all_threads();
std::uint32_t running_thread_count();
/// Unlike the count, this is the same in a replay wherever it is asked.
bool has_been_single_threaded();

Thread* find_thread(std::uint32_t number);
Thread* find_thread_by_handle(pthread_t handle);

std::size_t default_stack_size();

/// Makes the next slot ready for threads to come, as a fiber. See fibers.hpp.
Thread& open_fiber_slot(void* (*routine)(void*));

/// Prepares a thread, with its first operation pending. `parent` is null for main. Ends the run if there is no room.
Thread& create_thread(Thread* parent, std::size_t stack_size);

/// Starts the kernel thread on the slot's stack. Returns an errno value, and then the thread never existed.
int launch_thread(Thread& thread, Thread* parent, void* (*routine)(void*));

/// Binds the calling kernel thread to `self`, and makes its first step. The frame is that of its start routine.
void adopt_thread(Thread& self, const void* outermost_frame);

/// Gives the thread the random numbers of the session's seed.
void seed_thread(Thread& thread);

void mark_finished(Thread& thread);
/// Waits for a finished thread's kernel thread.
void reap_thread(Thread& thread);
void free_slot(Thread& thread);

inline Address key_of(const Thread& thread) {
    return protocol::make_key(protocol::KeyType::Thread, thread.number);
}

} // namespace unravel::runtime
