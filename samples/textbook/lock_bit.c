// Broken. One bit says whether the printer is taken, but looking at it and setting it are two steps.
#include "office.h"

enum { THREADS = 2 };

static atomic_bool taken;

static void lock(void) {
    unravel_request("printer");
    while (taken) {
    }
    taken = true;
}

static void unlock(void) {
    taken = false;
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
