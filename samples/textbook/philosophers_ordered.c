// The last philosopher reaches the other way round, so chopsticks are always taken in one order.
#include "office.h"

enum { SEATS = 3, MEALS = 2 };

static pthread_mutex_t chopstick[SEATS] = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_MUTEX_INITIALIZER,
                                           PTHREAD_MUTEX_INITIALIZER};
static bool is_in_use[SEATS];

static void eat_with(int first, int second) {
    pthread_mutex_lock(&chopstick[first]);
    pthread_mutex_lock(&chopstick[second]);
    assert(!is_in_use[first] && !is_in_use[second]);
    is_in_use[first] = is_in_use[second] = true;
    sched_yield();
    is_in_use[first] = is_in_use[second] = false;
    pthread_mutex_unlock(&chopstick[second]);
    pthread_mutex_unlock(&chopstick[first]);
}

static void dine(int seat) {
    for (int meal = 0; meal < MEALS; ++meal) {
        if (seat + 1 < SEATS)
            eat_with(seat, seat + 1);
        else
            eat_with(0, seat);
    }
}

int main(void) {
    static const struct worker diners[] = {{"stoic", dine, 0}, {"cynic", dine, 1}, {"sceptic", dine, 2}};
    run_workers(SEATS, diners);
}
