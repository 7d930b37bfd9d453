// Lamport's bakery. Each thread takes a number above all that it sees, and the lowest goes first.
// With volatile variables, and the fences that x86 needs.
#include "office.h"

enum { THREADS = 2, ROUNDS = 2 };

static volatile int choosing[THREADS];
static volatile int number[THREADS]; // 0 if it has none.

static int next_number(void) {
    int next = 1;
    for (int thread = 0; thread < THREADS; ++thread) {
        const int held = number[thread];
        next = held >= next ? held + 1 : next;
    }
    return next;
}

static bool is_ahead(int other, int me, int own) {
    const int held = number[other];
    return held != 0 && (held != own ? held < own : other < me);
}

static void lock(int me) {
    choosing[me] = 1;
    atomic_thread_fence(memory_order_seq_cst);
    const int own = next_number();
    number[me] = own;
    choosing[me] = 0;
    atomic_thread_fence(memory_order_seq_cst);
    unravel_request("printer");
    for (int other = 0; other < THREADS; ++other) {
        if (other == me)
            continue;
        while (choosing[other]) {
        }
        while (is_ahead(other, me, own)) {
        }
    }
}

static void unlock(int me) {
    number[me] = 0;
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
