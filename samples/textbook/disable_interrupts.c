// Exclusion on a single processor: with interrupts off, no other thread gets to run.
#include "office.h"

enum { THREADS = 2, ROUNDS = 2 };

static void lock(void) {
    unravel_request("printer");
    unravel_atomic_begin();
}

static void unlock(void) {
    unravel_atomic_end();
}

static void work(int me) {
    for (int round = 0; round < ROUNDS; ++round) {
        lock();
        print_page(me);
        unlock();
    }
}

int main(void) {
    run_peers(THREADS, work);
}
