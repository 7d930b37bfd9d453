// Eisenberg and McGuire's lock. The threads sit in a ring, and one that leaves hands the turn to the next that waits.
#include "office.h"

enum { THREADS = 3 };

enum { IDLE, WAITING, ACTIVE };

static atomic_int state[THREADS];
static atomic_int turn;

// The first scan: waits until every thread from the turn round to this one is idle.
static void wait_for_those_ahead(int me) {
    for (int ahead = turn; ahead != me;)
        ahead = state[ahead] == IDLE ? (ahead + 1) % THREADS : turn;
}

// The second scan. Several threads can get through the first at once.
static bool is_only_active(int me) {
    int other = 0;
    while (other < THREADS && (other == me || state[other] != ACTIVE))
        ++other;
    return other == THREADS;
}

static void lock(int me) {
    state[me] = WAITING;
    unravel_request("printer");
    for (;; state[me] = WAITING) {
        wait_for_those_ahead(me);
        state[me] = ACTIVE;
        if (is_only_active(me) && (turn == me || state[turn] == IDLE))
            break;
    }
    turn = me;
}

static void unlock(int me) {
    int heir = turn;
    do
        heir = (heir + 1) % THREADS;
    while (state[heir] == IDLE);
    turn = heir;
    state[me] = IDLE;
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
