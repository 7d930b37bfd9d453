#pragma once

#include "recorder/runtime/primitives/waiting.hpp"

namespace unravel::runtime {

bool is_modelled(const pthread_cond_t* condition);

int wait_on_condition(pthread_cond_t* condition, pthread_mutex_t* mutex, const Wait& wait, Address pc);
int signal_condition(pthread_cond_t* condition, Address pc);
int broadcast_condition(pthread_cond_t* condition, Address pc);

} // namespace unravel::runtime
