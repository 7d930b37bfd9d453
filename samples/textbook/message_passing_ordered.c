// Whoever acquires the flag also sees what was stored before it was released.
#include "office.h"

static atomic_int letter;
static atomic_bool is_posted;

static void post(int text) {
    atomic_store_explicit(&letter, text, memory_order_relaxed);
    atomic_store_explicit(&is_posted, true, memory_order_release);
}

static void collect(int text) {
    while (!atomic_load_explicit(&is_posted, memory_order_acquire)) {
    }
    assert(atomic_load_explicit(&letter, memory_order_relaxed) == text);
}

int main(void) {
    static const struct worker workers[] = {{"sender", post, 7}, {"receiver", collect, 7}};
    run_workers(2, workers);
}
