// A test-and-set lock. It keeps the threads apart, but nothing stops one from always being too late.
#include "office.h"

enum { THREADS = 2 };

static atomic_flag taken = ATOMIC_FLAG_INIT;

static void lock(void) {
    unravel_request("printer");
    while (atomic_flag_test_and_set(&taken)) {
    }
}

static void unlock(void) {
    atomic_flag_clear(&taken);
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
