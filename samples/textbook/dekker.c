// Dekker's lock. When both want the printer, the one whose turn it is not withdraws until it is.
#include "office.h"

enum { THREADS = 2 };

static atomic_int wants[THREADS];
static atomic_int turn;

static void lock(int me) {
    const int other = 1 - me;
    wants[me] = 1;
    unravel_request("printer");
    while (wants[other]) {
        if (turn == me)
            continue;
        wants[me] = 0;
        while (turn != me) {
        }
        wants[me] = 1;
    }
}

static void unlock(int me) {
    turn = 1 - me;
    wants[me] = 0;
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
