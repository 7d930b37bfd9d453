// Programs in which the search may leave out most orders of the threads, but not the one that fails.
#include "cases.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

enum { CROWD = 16, GROUPS = 5 };

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_t crowd[CROWD];
static int total;
static atomic_int tickets, finished, winner_is_eldest;
static atomic_int lamps[GROUPS];

static void start_all(int count, void* (*routine)(void*), int are_numbered) {
    for (int index = 0; index < count; ++index)
        pthread_create(&crowd[index], NULL, routine, are_numbered ? &lamps[index / 2] : NULL);
}

static void join_from(int first, int count) {
    for (int index = first; index < count; ++index)
        pthread_join(crowd[index], NULL);
}

static void* add_once(void* unused) {
    pthread_mutex_lock(&lock);
    ++total;
    pthread_mutex_unlock(&lock);
    return unused;
}

static void equal_workers(void) {
    start_all(CROWD, add_once, 0);
    join_from(0, CROWD);
    assert(total == CROWD);
}

static void* count_in_step(void* lamp) {
    for (int round = 0; round < 3; ++round)
        ++*(atomic_int*)lamp;
    return NULL;
}

static void separate_groups(void) {
    start_all(2 * GROUPS, count_in_step, 1);
    join_from(0, 2 * GROUPS);
    for (int group = 0; group < GROUPS; ++group)
        assert(lamps[group] == 6);
}

static void* blink(void* lamp) {
    for (;;)
        *(atomic_int*)lamp ^= 1;
    return NULL;
}

static void* count_for_ever(void* lamp) {
    for (;;)
        ++*(atomic_int*)lamp;
    return NULL;
}

static void lose_update(void) {
    tickets = tickets + 1;
    if (++finished == 2)
        assert(tickets == 2);
}

static void behind(void* (*endless)(void*)) {
    start_all(3, endless, 1);
    run_both(lose_update, lose_update);
}

static void behind_a_cycle(void) {
    behind(blink);
}

static void behind_growth(void) {
    behind(count_for_ever);
}

static void* finish_first(void* unused) {
    if (tickets++ == 0)
        finished = 1;
    return unused;
}

/// The eldest need not be the one that drew the first ticket.
static void joins_one_twin(void) {
    start_all(2, finish_first, 0);
    join_from(0, 1);
    assert(finished == 1);
    join_from(1, 2);
}

static void* return_ticket(void* unused) {
    return tickets++ == 0 ? unused : &total;
}

static void twins_with_results(void) {
    start_all(2, return_ticket, 0);
    void* results[2];
    for (int index = 0; index < 2; ++index)
        pthread_join(crowd[index], &results[index]);
    assert(results[0] == NULL);
}

static void* compare_handle(void* unused) {
    if (tickets++ == 0)
        winner_is_eldest = pthread_equal(pthread_self(), crowd[0]);
    return unused;
}

static void twins_that_ask(void) {
    start_all(2, compare_handle, 0);
    join_from(0, 2);
    assert(winner_is_eldest);
}

static char words[] = "one two";
static char* first_words[2];

static void take_word(int who) {
    ++lamps[who];
    first_words[who] = strtok(NULL, "|");
}
static void take_word_first(void) {
    take_word(0);
}
static void take_word_second(void) {
    take_word(1);
}

/// The two have nothing in common but a variable inside the C library.
static void through_the_library(void) {
    strtok(words, " ");
    run_both(take_word_first, take_word_second);
    assert(first_words[0] != NULL);
}

static void beat(void) {
    while (!winner_is_eldest)
        lamps[0] ^= 1;
}

/// No run of these two ends.
static void polls_for_nothing(void) {
    start(beat);
    while (!finished)
        usleep(100);
}

static void watches_for_ever(void) {
    start(beat);
    for (;;)
        assert(lamps[0] <= 1);
}

static void add_carelessly(void) {
    finished = finished + 1;
}

static void await_two(void) {
    while (finished < 2)
        usleep(100);
    winner_is_eldest = 1;
}

static void worker_polls_in_vain(void) {
    pthread_detach(start(await_two));
    run_both(add_carelessly, add_carelessly);
    beat();
}

static char* _Atomic large_block;
enum { LARGE = 1 << 18 };

static void read_far_end(void) {
    if (finished == 0)
        total = *(volatile unsigned char*)&large_block[LARGE - 1];
}

static void free_large_block(void) {
    finished = 1;
    free(large_block);
}

static void frees_large_block(void) {
    large_block = calloc(LARGE, 1);
    run_both(read_far_end, free_large_block);
}

MAIN_OF_CASES(CASE(equal_workers), CASE(separate_groups), CASE(behind_a_cycle), CASE(behind_growth),
              CASE(joins_one_twin), CASE(twins_with_results), CASE(twins_that_ask), CASE(through_the_library),
              CASE(polls_for_nothing), CASE(watches_for_ever), CASE(worker_polls_in_vain), CASE(frees_large_block))
