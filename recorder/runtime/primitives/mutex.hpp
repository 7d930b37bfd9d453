#pragma once

#include "recorder/runtime/primitives/waiting.hpp"

namespace unravel::runtime {

/// False for a mutex that may be shared with another process, which is left to the C library.
bool is_modelled(const pthread_mutex_t* mutex);

/// A thread that lets go of a mutex to wait on a condition variable is still one of its users.
enum class MutexUse : std::uint8_t { Direct, ByCondition };

int lock_mutex(pthread_mutex_t* mutex, const Wait& wait, Address pc, MutexUse use = MutexUse::Direct);
int unlock_mutex(pthread_mutex_t* mutex, Address pc, MutexUse use = MutexUse::Direct);
/// The calling thread ends, so the robust mutexes that it holds pass on with EOWNERDEAD.
void abandon_robust_mutexes();

} // namespace unravel::runtime
