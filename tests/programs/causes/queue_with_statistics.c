// Two consumers find the queue not empty, and then take from it in a second critical section. The retries of the
// counter's loop change how many steps a thread takes, so a swap elsewhere makes the later switches slip.
#include "../cases.h"

#include <stdatomic.h>

static pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER;
atomic_int visits;
int queued = 3;

static void count_visit(void) {
    int seen = atomic_load(&visits);
    while (!atomic_compare_exchange_strong(&visits, &seen, seen + 1)) {
    }
}

static void consume(void) {
    for (;;) {
        count_visit();
        pthread_mutex_lock(&guard);
        const int is_empty = queued == 0; // first
        pthread_mutex_unlock(&guard);
        if (is_empty)
            return;
        pthread_mutex_lock(&guard);
        const int left = --queued; // second
        pthread_mutex_unlock(&guard);
        assert(left >= 0);
    }
}

int main(void) {
    run_both(consume, consume);
}
