// Peterson's lock. A thread says that it wants the printer, and then offers the other the first go.
// With volatile variables, and the fence that x86 needs.
#include "office.h"

enum { THREADS = 2 };

static volatile int wants[THREADS];
static volatile int turn;

static void lock(int me) {
    const int other = 1 - me;
    wants[me] = 1;
    turn = other;
    atomic_thread_fence(memory_order_seq_cst);
    unravel_request("printer");
    while (wants[other] && turn == other) {
    }
}

static void unlock(int me) {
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
