// Accesses that reach no hook. Each case races with another thread, unless CAREFUL is set.
#include "cases.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <time.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static atomic_int stage;
static int is_careful;

static void enter(void) {
    if (is_careful)
        pthread_mutex_lock(&lock);
    else
        ++stage;
}

static void leave(void) {
    if (is_careful)
        pthread_mutex_unlock(&lock);
}

static void run_case(void (*first)(void), void (*second)(void)) {
    is_careful = getenv("CAREFUL") != NULL;
    run_both(first, second);
}

#define GUARDED(name, statement)                                                                                       \
    static void name(void) {                                                                                           \
        enter();                                                                                                       \
        statement;                                                                                                     \
        leave();                                                                                                       \
    }

char text[64] = "12";
unsigned parsed, number;
GUARDED(scan, sscanf("ff", "%x", &number)) // unseen store
GUARDED(look, parsed = number)
GUARDED(parse, parsed = (unsigned)strtoul(text, NULL, 10)) // unseen load
GUARDED(edit, text[1] = '3')

static void library_store(void) {
    run_case(scan, look);
}

static void library_load(void) {
    run_case(parse, edit);
}

struct {
    unsigned is_open : 1, is_dirty : 1;
} flags;
GUARDED(open_it, flags.is_open = 1)
GUARDED(soil_it, flags.is_dirty = 1)

static void bit_fields(void) {
    run_case(open_it, soil_it);
    assert(flags.is_open && flags.is_dirty);
}

struct sample {
    long readings[12];
} latest, next = {{1}}, seen;
GUARDED(publish, latest = next)
GUARDED(fetch, seen = latest)

static void large_copy(void) {
    run_case(publish, fetch);
}

static int day_of(time_t moment) {
    return gmtime(&moment)->tm_mday;
}
GUARDED(second_day, assert(day_of(86400) == 2))
GUARDED(third_day, assert(day_of((time_t)2 * 86400) == 3))

static void static_result(void) {
    day_of(0);
    run_case(second_day, third_day);
}

unsigned* local;
GUARDED(read_local, parsed = *local)

/// The store is to the thread's own stack.
static void own_stack(void) {
    unsigned own = 0;
    local = &own;
    is_careful = getenv("CAREFUL") != NULL;
    const pthread_t reader = start(read_local);
    enter();
    sscanf("ff", "%x", &own);
    leave();
    pthread_join(reader, NULL);
    local = NULL;
}

static void scan_then_signal(void) {
    sscanf("ff", "%x", &number);
    atomic_store_explicit(&stage, 1, is_careful ? memory_order_release : memory_order_relaxed);
}

static void await_then_look(void) {
    if (atomic_load_explicit(&stage, memory_order_acquire))
        parsed = number;
}

/// This races only under C11.
static void weakly_published(void) {
    run_case(scan_then_signal, await_then_look);
}

MAIN_OF_CASES(CASE(library_store), CASE(library_load), CASE(bit_fields), CASE(large_copy), CASE(static_result),
              CASE(own_stack), CASE(weakly_published))
