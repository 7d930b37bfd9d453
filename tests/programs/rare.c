// Bugs that a plain random walk hardly ever finds.
#include "cases.h"

#include <stdatomic.h>

enum { CROWD = 99 };

static void crowd_and_one(void (*crowd)(void), void (*one)(void)) {
    static pthread_t threads[CROWD + 1];
    for (int index = 0; index <= CROWD; ++index)
        threads[index] = start(index < CROWD ? crowd : one);
    for (int index = 0; index <= CROWD; ++index)
        pthread_join(threads[index], NULL);
}

static atomic_int first_half;
static atomic_int second_half;

static void set_both(void) {
    first_half = 1;
    second_half = 1;
}

static void check_both(void) {
    const int first = first_half;
    assert(!first || second_half);
}

// The checker has to come after some thread's first store and before every thread's second.
static void half_done(void) {
    crowd_and_one(set_both, check_both);
}

static pthread_mutex_t locks[2] = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_MUTEX_INITIALIZER};
static int stages[2];

static int pass_stage(int stage, int value) {
    pthread_mutex_lock(&locks[stage]);
    const int now = stages[stage] |= value;
    pthread_mutex_unlock(&locks[stage]);
    return now;
}

static void pass_stages(void) {
    pass_stage(0, 1);
    pass_stage(1, 1);
}

static void check_stages(void) {
    const int first = pass_stage(0, 0);
    assert(!first || pass_stage(1, 0));
}

// The same with no data race, and with both stages in one function.
static void two_stages(void) {
    crowd_and_one(pass_stages, check_stages);
}

static int chores = 3000;
static atomic_int chores_done;
static atomic_int relay;

static void do_chores(void) {
    for (int chore = 0; chore < chores; ++chore)
        ++chores_done;
}

static void run_first_leg(void) {
    do_chores();
    relay = 1;
    if (relay == 2)
        relay = 3;
}

static void run_second_leg(void) {
    do_chores();
    if (relay == 1) {
        relay = 2;
        assert(relay != 3);
    }
}

// Three exact switches, after thousands of steps that have nothing to do with them.
static void late_relay(void) {
    run_both(run_first_leg, run_second_leg);
}

static void idle_about(void) {
    for (int chore = 0; chore < 5; ++chore)
        ++chores_done;
}

static void relay_in_a_crowd(void) {
    crowd_and_one(idle_about, late_relay);
}

static void early_relay(void) {
    chores = 2;
    late_relay();
}

MAIN_OF_CASES(CASE(half_done), CASE(two_stages), CASE(late_relay), CASE(relay_in_a_crowd), CASE(early_relay))
