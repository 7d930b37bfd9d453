// Peterson's lock. A thread says that it wants the printer, and then offers the other the first go.
// With volatile in place of atomic it breaks on x86: try --memory-model tso.
#include "office.h"

enum { THREADS = 2, ROUNDS = 2 };

static volatile int wants[THREADS];
static volatile int turn;

static void lock(int me) {
    const int other = 1 - me;
    wants[me] = 1;
    turn = other;
    unravel_request("printer");
    while (wants[other] && turn == other) {
    }
}

static void unlock(int me) {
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
