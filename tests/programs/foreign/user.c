// Uses library.c, which has no hooks. The environment's WAITING says how its lock waits.
#include "../cases.h"
#include "library.h"

#include <stdatomic.h>
#include <stdlib.h>

enum { Rounds = 3 };

static int guarded;
int unguarded;
static atomic_int relaxed;
static unsigned long noise;

static enum Waiting waiting(void) {
    const char* number = getenv("WAITING");
    return number != NULL ? (enum Waiting)strtol(number, NULL, 10) : WithHint;
}

static void add_under_lock(int thread, int rounds) {
    const enum Waiting how = waiting();
    for (int round = 0; round < rounds; round++) {
        library_lock(how, thread);
        guarded++;
        atomic_store_explicit(&relaxed, atomic_load_explicit(&relaxed, memory_order_relaxed) + 1, memory_order_relaxed);
        library_unlock(how, thread);
    }
}

static void add_as_first(void) {
    add_under_lock(0, Rounds);
}

static void add_as_second(void) {
    add_under_lock(1, Rounds);
}

static void locks(void) {
    run_both(add_as_first, add_as_second);
    assert(guarded == 2 * Rounds && relaxed == 2 * Rounds);
}

static void add_with_and_without_lock(void) {
    add_under_lock(0, 1);
    unguarded = 1; // the real race
}

static void one_real_race(void) {
    run_both(add_with_and_without_lock, add_with_and_without_lock);
}

static void set_in_callback(void) {
    unguarded = 2;
}

static void call_through_library(void) {
    library_call(set_in_callback); // into the library
}

static void callbacks(void) {
    run_both(call_through_library, call_through_library);
}

static void take_noise(void) {
    noise = library_noise();
}

static void recorded_noise(void) {
    pthread_join(start(take_noise), NULL);
    printf("%lx\n", noise);
}

static void take_unrecorded_noise(void) {
    noise = library_unrecorded_noise();
}

static void passes_with_unrecorded_noise(void) {
    pthread_join(start(take_unrecorded_noise), NULL);
    guarded = noise != 0;
}

static void fails_with_unrecorded_noise(void) {
    passes_with_unrecorded_noise();
    assert(noise == 0);
}

MAIN_OF_CASES(CASE(locks), CASE(one_real_race), CASE(callbacks), CASE(recorded_noise),
              CASE(passes_with_unrecorded_noise), CASE(fails_with_unrecorded_noise))
