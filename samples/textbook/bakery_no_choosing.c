// Broken. A bakery in which nobody waits for a thread that is still picking its number.
#include "office.h"

enum { THREADS = 2, ROUNDS = 2 };

static atomic_int number[THREADS]; // 0 if it has none.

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
    const int own = next_number();
    number[me] = own;
    unravel_request("printer");
    for (int other = 0; other < THREADS; ++other) {
        if (other == me)
            continue;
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
