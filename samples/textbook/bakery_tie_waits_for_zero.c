// Broken. A bakery in which the loser of a tie waits until the winner has no number, and can miss that moment.
#include "office.h"

enum { THREADS = 2, ROUNDS = 2 };

static atomic_int choosing[THREADS];
static atomic_int number[THREADS]; // 0 if it has none.

static int next_number(void) {
    int next = 1;
    for (int thread = 0; thread < THREADS; ++thread) {
        const int held = number[thread];
        next = held >= next ? held + 1 : next;
    }
    return next;
}

static void lock(int me) {
    choosing[me] = 1;
    const int own = next_number();
    number[me] = own;
    choosing[me] = 0;
    unravel_request("printer");
    for (int other = 0; other < THREADS; ++other) {
        if (other == me)
            continue;
        while (choosing[other]) {
        }
        while (number[other] != 0 && number[other] < own) {
        }
        const bool loses_tie = other < me && number[other] == own;
        while (loses_tie && number[other] != 0) {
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
