// Test-and-set with bounded waiting. A thread that leaves passes the lock on round the ring, if anyone waits.
#include "office.h"

enum { THREADS = 3 };

static atomic_flag taken = ATOMIC_FLAG_INIT;
static atomic_bool waits[THREADS];

static void lock(int me) {
    waits[me] = true;
    unravel_request("printer");
    while (waits[me] && atomic_flag_test_and_set(&taken)) {
    }
    waits[me] = false;
}

static void unlock(int me) {
    for (int heir = (me + 1) % THREADS; heir != me; heir = (heir + 1) % THREADS) {
        if (waits[heir]) {
            waits[heir] = false;
            return;
        }
    }
    atomic_flag_clear(&taken);
}

static void work(int me) {
    do {
        lock(me);
        print_page(me);
        unlock(me);
    } while (has_more_to_print());
}

int main(void) {
    run_peers(THREADS, work);
}
