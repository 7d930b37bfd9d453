// Broken. The consumer looks at the shelf again after letting go of it, and so can keep a stale signal.
#include "binary_semaphore.h"

enum { ITEMS = 3 };

static struct binary_semaphore shelf = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER, true};
static struct binary_semaphore refilled = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER, false};
static atomic_int on_shelf;

static void produce(int count) {
    while (count-- > 0) {
        wait_at(&shelf);
        if (on_shelf++ == 0)
            signal_at(&refilled);
        signal_at(&shelf);
    }
}

static void consume(int count) {
    for (bool is_empty = true; count > 0; --count) {
        if (is_empty)
            wait_at(&refilled);
        wait_at(&shelf);
        const int left = --on_shelf;
        assert(left >= 0);
        signal_at(&shelf);
        is_empty = on_shelf == 0;
    }
}

int main(void) {
    static const struct worker workers[] = {{"producer", produce, ITEMS}, {"consumer", consume, ITEMS}};
    run_workers(2, workers);
}
