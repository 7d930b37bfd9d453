// Priority-inheriting futexes, which are locks whose word holds the id of their owner. Priorities play no part here.
#pragma once

#include "recorder/runtime/primitives/futex_queue.hpp"

namespace unravel::runtime {

/// These return an errno value, as FUTEX_LOCK_PI or FUTEX_TRYLOCK_PI, and FUTEX_UNLOCK_PI do.
int lock_futex(Futex futex, const Wait& wait, Address pc);
int unlock_futex(Futex futex, Address pc);

} // namespace unravel::runtime
