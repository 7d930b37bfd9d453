#pragma once

#include "recorder/runtime/hooks/waiting.hpp"

namespace unravel::runtime {

/// False for a robust mutex and one shared with another process, which are left to the C library.
bool is_modelled(const pthread_mutex_t* mutex);

int lock_mutex(pthread_mutex_t* mutex, const Wait& wait, Address pc);
int unlock_mutex(pthread_mutex_t* mutex, Address pc);

} // namespace unravel::runtime
