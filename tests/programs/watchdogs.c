// Timeouts that only guard against a hang, and sleeps that wrongly stand in for synchronisation.
#define _GNU_SOURCE 1
#include "cases.h"

#include <sched.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

static atomic_int steps, is_done, stops;
static sem_t finished;
static int rounds = 3;

static void work(void) {
    for (int round = 0; round < rounds; ++round)
        ++steps;
    is_done = 1;
    sem_post(&finished);
}

static void bark(void) {
    sleep(60);
    assert(!"the watchdog has fired");
}

static void guard(void (*test)(void)) {
    sem_init(&finished, 0, 0);
    pthread_detach(start(bark));
    pthread_join(start(test), NULL);
}

static void sleeping_watchdog(void) {
    guard(work);
}

static void long_work(void) {
    rounds = 600000;
    guard(work);
}

static void beat(void) {
    for (;;)
        sleep(1);
}

static void beside_heartbeat(void) {
    pthread_detach(start(beat));
    rounds = 20;
    guard(work);
}

static void await_work(void) {
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += 60;
    assert(sem_timedwait(&finished, &deadline) == 0); // TIMES OUT
}

static void timed_wait(void) {
    sem_init(&finished, 0, 0);
    const pthread_t worker = start(work);
    await_work();
    pthread_join(worker, NULL);
}

static void chain_of_sleeps(void) {
    sem_init(&finished, 0, 0);
    rounds = 20;
    const pthread_t worker = start(work);
    for (int looks = 0; looks < 8 && !is_done; ++looks)
        sleep(1);
    assert(is_done);
    pthread_join(worker, NULL);
}

static void work_after_unseen_wait(void) {
    // A signal that never comes, so it is a sleep in the kernel.
    sigset_t none;
    sigemptyset(&none);
    const struct timespec moment = {0, 20000000};
    syscall(SYS_rt_sigtimedwait, &none, NULL, &moment, sizeof(long));
    work();
}

static void unseen_wait(void) {
    guard(work_after_unseen_wait);
}

static void sleep_as_order(void) {
    sem_init(&finished, 0, 0);
    const pthread_t worker = start(work);
    sleep(2);
    assert(is_done);
    pthread_join(worker, NULL);
}

static void guarded_sleep_as_order(void) {
    guard(sleep_as_order);
}

static void post_if_first(void) {
    if (!stops) // LOOKS
        sem_post(&finished);
}

/// The watchdog is right to fire, but it is not the cause.
static void lost_post(void) {
    sem_init(&finished, 0, 0);
    const pthread_t worker = start(post_if_first);
    sched_yield();
    stops = 1; // STOPS
    await_work();
    pthread_join(worker, NULL);
}

static void spin_until_stopped(void) {
    while (!stops)
        sched_yield();
    assert(is_done);
}

/// The sleep can only end while the other thread could run, and the failure comes after it.
static void failure_after_long_sleep(void) {
    const pthread_t spinner = start(spin_until_stopped);
    sleep(30);
    stops = 1;
    is_done = 1;
    pthread_join(spinner, NULL);
}

static void work_until_stopped(void) {
    while (!stops)
        ++steps;
}

static void stress_for_a_while(void) {
    const pthread_t worker = start(work_until_stopped);
    sleep(10);
    stops = 1;
    pthread_join(worker, NULL);
}

MAIN_OF_CASES(CASE(sleeping_watchdog), CASE(long_work), CASE(beside_heartbeat), CASE(timed_wait), CASE(chain_of_sleeps),
              CASE(sleep_as_order), CASE(guarded_sleep_as_order), CASE(unseen_wait), CASE(lost_post),
              CASE(failure_after_long_sleep), CASE(stress_for_a_while))
