// A lock built on swap: the key is the 1 in `hook`. Nothing stops one thread from always finding it gone.
#include "office.h"

enum { THREADS = 2 };

static atomic_int hook = 1;

static void lock(void) {
    unravel_request("printer");
    for (int hand = 0; hand == 0;)
        hand = atomic_exchange(&hook, hand);
}

static void unlock(void) {
    hook = 1;
}

static void work(int me) {
    do {
        lock();
        print_page(me);
        unlock();
    } while (has_more_to_print());
}

int main(void) {
    run_peers(THREADS, work);
}
