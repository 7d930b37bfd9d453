// Numbers the states of the suspended threads, and goes back to any of them.
#pragma once

#include "recorder/runtime/thread/thread.hpp"

namespace unravel::runtime {

void start_thread_states();
/// If `only_stack`, nothing else of the thread can have changed since it was last saved or loaded.
std::uint32_t save_thread(const Thread& thread, bool only_stack);
void load_thread(Thread& thread, std::uint32_t id);
/// For a running thread, a number that only tells whether it is detached. For any other, `id`.
std::uint32_t outline_of_thread(std::uint32_t id);
inline bool is_running_state(std::uint32_t id) {
    return outline_of_thread(id) != id;
}
/// The thread has been stopped where it cannot be saved.
void forget_thread(const Thread& thread);
std::size_t size_of_thread_states();

} // namespace unravel::runtime
