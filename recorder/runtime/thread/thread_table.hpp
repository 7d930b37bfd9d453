// The slots and the threads in them. Only operations on the ThreadTable key change it, so a replay assigns the same
// numbers and slots.
#pragma once

#include "recorder/runtime/thread/thread.hpp"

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

/// It lies just above the runtime's stack.
inline constexpr std::size_t signal_stack_size = std::size_t{256} << 10;

// For the backends.
/// Maps one more slot. Ends the run if there is no room.
Thread& open_slot();
/// Adds the next open slot to `all_threads`. Null if all are in use.
Thread* use_next_slot();
/// Makes the stack at least this large.
void map_stack(Thread& thread, std::size_t size);

/// Prepares a thread, with its first operation pending. `parent` is null for main. Ends the run if there is no room.
Thread& create_thread(Thread* parent, std::size_t stack_size);

/// Returns an errno value, and then the thread never existed.
int launch_thread(Thread& thread, Thread* parent);

/// Gives the thread the random numbers of the session's seed.
void seed_thread(Thread& thread);

void mark_finished(Thread& thread);
void free_slot(Thread& thread);

inline Address key_of(const Thread& thread) {
    return protocol::make_key(protocol::KeyType::Thread, thread.number);
}

} // namespace unravel::runtime
