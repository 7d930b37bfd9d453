// Dekker's lock. When both want the printer, the one whose turn it is not withdraws until it is.
// With volatile variables, and the fences that x86 needs.
#include "office.h"

enum { THREADS = 2 };

static volatile int wants[THREADS];
static volatile int turn;

static void lock(int me) {
    const int other = 1 - me;
    wants[me] = 1;
    atomic_thread_fence(memory_order_seq_cst);
    unravel_request("printer");
    while (wants[other]) {
        if (turn == me)
            continue;
        wants[me] = 0;
        while (turn != me) {
        }
        wants[me] = 1;
        atomic_thread_fence(memory_order_seq_cst);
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
