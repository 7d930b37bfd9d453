// Dekker's lock. When both want the printer, the one whose turn it is not withdraws until it is.
// With volatile in place of atomic it breaks on x86: try --memory-model tso.
#include "office.h"

enum { THREADS = 2, ROUNDS = 2 };

static volatile int wants[THREADS];
static volatile int turn;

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
    for (int round = 0; round < ROUNDS; ++round) {
        lock(me);
        print_page(me);
        unlock(me);
    }
}

int main(void) {
    run_peers(THREADS, work);
}
