#pragma once

#include "recorder/runtime/primitives/waiting.hpp"

namespace unravel::runtime {

/// The start routine of every kernel thread. Its argument is the Thread.
void* run_thread(void* thread);

/// The caller must be a managed thread. These return an errno value.
int spawn_thread(pthread_t* handle, const pthread_attr_t* attributes, void* (*routine)(void*), void* argument,
                 Address pc);
int join_thread(Thread& target, void** result, const Wait& wait, Address pc);
int detach_thread(Thread& target, Address pc);

/// The thread behind a handle, if both it and the caller are managed.
Thread* managed_target(pthread_t handle);

} // namespace unravel::runtime
