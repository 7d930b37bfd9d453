// Corners of the C library's locks, deadlines and loader. Each case passes without unravel.
#define _GNU_SOURCE 1
#include "cases.h"

#include <dlfcn.h>
#include <errno.h>
#include <poll.h>
#include <semaphore.h>
#include <stdint.h>
#include <sys/timerfd.h>
#include <time.h>
#include <unistd.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t condition = PTHREAD_COND_INITIALIZER;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static sem_t semaphore;
static int is_done;

static void wait_until_done(void) {
    pthread_mutex_lock(&mutex);
    sem_post(&semaphore);
    while (!is_done)
        pthread_cond_wait(&condition, &mutex);
    pthread_mutex_unlock(&mutex);
}

static void finish(void) {
    pthread_mutex_lock(&mutex);
    is_done = 1;
    pthread_cond_signal(&condition);
    pthread_mutex_unlock(&mutex);
}

static void destroy_in_use(void) {
    sem_init(&semaphore, 0, 0);
    const pthread_t waiter = start(wait_until_done);
    sem_wait(&semaphore);
    assert(pthread_mutex_destroy(&mutex) == EBUSY);
    finish();
    pthread_join(waiter, NULL);
    assert(pthread_mutex_destroy(&mutex) == 0);
}

static pthread_mutex_t batons[2] = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_MUTEX_INITIALIZER};
static pthread_barrier_t round_is_over;

static void play(int side) {
    for (int round = 0; round < 3; ++round) {
        pthread_mutex_lock(&batons[(side + round / 2) % 2]);
        pthread_barrier_wait(&round_is_over);
    }
}

static void play_left(void) {
    play(0);
}

static void play_right(void) {
    play(1);
}

static void batons_change_sides(void) {
    pthread_barrier_init(&round_is_over, NULL, 3);
    const pthread_t players[] = {start(play_left), start(play_right)};
    for (int round = 0; round < 3; ++round) {
        pthread_barrier_wait(&round_is_over);
        pthread_mutex_unlock(&batons[0]);
        pthread_mutex_unlock(&batons[1]);
    }
    pthread_join(players[0], NULL);
    pthread_join(players[1], NULL);
}

static void fail_to_unlock(void) {
    assert(pthread_mutex_unlock(&mutex) == EPERM);
}

static void errors(void) {
    const struct timespec malformed = {0, -1};
    const struct timespec past = {1, 0};
    assert(pthread_mutex_timedlock(&mutex, &malformed) == 0);
    assert(pthread_mutex_timedlock(&mutex, &malformed) == EINVAL);
    assert(pthread_mutex_clocklock(&mutex, CLOCK_BOOTTIME, &past) == EINVAL);
    assert(pthread_cond_clockwait(&condition, &mutex, CLOCK_BOOTTIME, &past) == EINVAL);
    assert(pthread_rwlock_clockwrlock(&rwlock, CLOCK_BOOTTIME, &past) == EINVAL);
    sem_init(&semaphore, 0, 1);
    assert(sem_clockwait(&semaphore, CLOCK_BOOTTIME, &past) == -1 && errno == EINVAL);
    assert(clock_nanosleep(CLOCK_THREAD_CPUTIME_ID, 0, &past, NULL) == EINVAL);
    pthread_mutex_unlock(&mutex);

    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT);
    pthread_mutex_init(&mutex, &attributes);
    pthread_mutex_lock(&mutex);
    assert(pthread_timedjoin_np(start(fail_to_unlock), NULL, NULL) == 0);
    pthread_mutex_unlock(&mutex);
    pthread_mutexattr_settype(&attributes, PTHREAD_MUTEX_ERRORCHECK);
    pthread_mutex_init(&mutex, &attributes);
    pthread_mutex_lock(&mutex);
    assert(pthread_mutex_trylock(&mutex) == EDEADLK);
}

static struct timespec far_off;

static void wait_in_every_way(void) {
    assert(sem_timedwait(&semaphore, &far_off) == 0);
    assert(pthread_rwlock_timedrdlock(&rwlock, &far_off) == 0);
    pthread_rwlock_unlock(&rwlock);
    assert(pthread_mutex_timedlock(&mutex, &far_off) == 0);
    while (!is_done)
        assert(pthread_cond_timedwait(&condition, &mutex, &far_off) == 0);
    pthread_mutex_unlock(&mutex);
}

static void sleep_until_far_off(void) {
    clock_nanosleep(CLOCK_REALTIME, TIMER_ABSTIME, &far_off, NULL);
    assert(!"the far deadline has come");
}

static void sleep_for_as_long(void) {
    nanosleep(&far_off, NULL);
    assert(!"the long sleep has ended");
}

static void wait_until(time_t seconds) {
    far_off = (struct timespec){seconds, 999999999};
    sem_init(&semaphore, 0, 0);
    pthread_rwlock_wrlock(&rwlock);
    pthread_detach(start(sleep_until_far_off));
    pthread_detach(start(sleep_for_as_long));
    const pthread_t waiter = start(wait_in_every_way);
    sem_post(&semaphore);
    pthread_rwlock_unlock(&rwlock);
    finish();
    assert(pthread_timedjoin_np(waiter, NULL, &far_off) == 0);
}

static void in_centuries(void) {
    wait_until(10000000000);
}

static void at_the_end_of_time(void) {
    wait_until(INT64_MAX);
}

static void far_timer(void) {
    const int timer = timerfd_create(CLOCK_MONOTONIC, 0);
    struct itimerspec setting = {.it_value = {.tv_sec = 5000000000}};
    assert(timerfd_settime(timer, 0, &setting, NULL) == 0 && timerfd_gettime(timer, &setting) == 0);
    assert(setting.it_value.tv_sec > 1000000000);
}

static void loader_error(void) {
    assert(dlopen("./no_such_plugin.so", RTLD_NOW) == NULL);
    int ends[2];
    assert(pipe(ends) == 0);
    const char* reason = dlerror();
    assert(poll(NULL, 0, 0) == 0 && dup(ends[0]) >= 0 && fputc('\n', stderr) == '\n');
    run_both(finish, finish);
    assert(reason != NULL && strstr(reason, "no_such_plugin") != NULL);
}

MAIN_OF_CASES(CASE(destroy_in_use), CASE(batons_change_sides), CASE(errors), CASE(in_centuries),
              CASE(at_the_end_of_time), CASE(far_timer), CASE(loader_error))
