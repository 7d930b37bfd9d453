// The flag is relaxed, so under C11 it does not publish the message.
#include "../cases.h"

#include <stdatomic.h>

atomic_int message;
atomic_int posted;

static void post(void) {
    atomic_store_explicit(&message, 9, memory_order_relaxed); // first
    atomic_store_explicit(&posted, 1, memory_order_relaxed);
}

static void collect(void) {
    if (!atomic_load_explicit(&posted, memory_order_relaxed))
        return;
    const int seen = atomic_load_explicit(&message, memory_order_relaxed); // second
    assert(seen == 9);
}

int main(void) {
    run_both(post, collect);
}
