// Broken. Each philosopher takes the chopstick on the left first, so all three can end up holding one.
#include "office.h"

enum { SEATS = 3 };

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
    do
        eat_with(seat, (seat + 1) % SEATS);
    while (unravel_choose(2));
}

int main(void) {
    static const struct worker diners[] = {{"stoic", dine, 0}, {"cynic", dine, 1}, {"sceptic", dine, 2}};
    run_workers(SEATS, diners);
}
