// Broken. The threads may only print in turn, so one that has nothing to print holds the other up.
#include "office.h"

enum { THREADS = 2 };

static atomic_int turn;

static void lock(int me) {
    unravel_request("printer");
    while (turn != me) {
    }
}

static void unlock(int me) {
    turn = 1 - me;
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
