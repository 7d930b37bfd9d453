// Each case but the first is wrong only if a wait ends, or a compare-exchange fails, where it rarely does.
#include "cases.h"

#include <errno.h>
#include <stdatomic.h>
#include <time.h>
#include <unistd.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t condition = PTHREAD_COND_INITIALIZER;
static int ready;

static void sleep_a_day(void) {
    const time_t before = time(NULL);
    sleep(86400);
    assert(time(NULL) - before >= 86400);
}

static void long_sleeps(void) {
    run_both(sleep_a_day, sleep_a_day);
}

static void make_ready(void) {
    pthread_mutex_lock(&mutex);
    ready = 1;
    pthread_cond_signal(&condition);
    pthread_mutex_unlock(&mutex);
}

static void wait_an_hour(void) {
    const struct timespec limit = {time(NULL) + 3600, 0};
    pthread_mutex_lock(&mutex);
    while (!ready && pthread_cond_timedwait(&condition, &mutex, &limit) != ETIMEDOUT) {
    }
    assert(ready);
    pthread_mutex_unlock(&mutex);
}

static void trusts_timeout(void) {
    run_both(wait_an_hour, make_ready);
}

static void wait_once(void) {
    pthread_mutex_lock(&mutex);
    if (!ready)
        pthread_cond_wait(&condition, &mutex);
    assert(ready);
    pthread_mutex_unlock(&mutex);
}

static void trusts_wakeup(void) {
    run_both(wait_once, make_ready);
}

static void trusts_weak_exchange(void) {
    static atomic_int word;
    int expected = 0;
    atomic_compare_exchange_weak(&word, &expected, 1);
    assert(word == 1);
}

MAIN_OF_CASES(CASE(long_sleeps), CASE(trusts_timeout), CASE(trusts_wakeup), CASE(trusts_weak_exchange))
