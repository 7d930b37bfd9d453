#pragma once

#include "recorder/runtime/primitives/waiting.hpp"

namespace unravel::runtime {

/// False for a mutex that may be shared with another process, which is left to the C library.
bool is_modelled(const pthread_mutex_t* mutex);

int lock_mutex(pthread_mutex_t* mutex, const Wait& wait, Address pc);
int unlock_mutex(pthread_mutex_t* mutex, Address pc);
/// The calling thread ends, so the robust mutexes that it holds pass on with EOWNERDEAD.
void abandon_robust_mutexes();

} // namespace unravel::runtime
