// The filter lock. There is one gate fewer than threads, and each gate keeps back the last to arrive.
#include "office.h"

enum { THREADS = 3 };

static atomic_int gate_of[THREADS]; // 0 if it does not want the printer.
static atomic_int last_at[THREADS];

static bool is_anyone_else_at(int gate, int me) {
    bool found = false;
    for (int other = 0; other < THREADS && !found; ++other)
        found = other != me && gate_of[other] >= gate;
    return found;
}

static void lock(int me) {
    for (int gate = 1; gate < THREADS; ++gate) {
        gate_of[me] = gate;
        last_at[gate] = me;
        if (gate == 1)
            unravel_request("printer");
        while (is_anyone_else_at(gate, me) && last_at[gate] == me) {
        }
    }
}

static void unlock(int me) {
    gate_of[me] = 0;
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
