// Correct uses of POSIX and C11 threads. Each case shares `data` with no other protection than what it is about.
#define _GNU_SOURCE
#include "cases.h"

#include <errno.h>
#include <linux/futex.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <threads.h>
#include <time.h>
#include <unistd.h>

static int data;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t condition = PTHREAD_COND_INITIALIZER;

static struct timespec soon(clockid_t clock) {
    struct timespec time;
    clock_gettime(clock, &time);
    const long nanoseconds = time.tv_nsec + 2000000;
    return (struct timespec){time.tv_sec + nanoseconds / 1000000000, nanoseconds % 1000000000};
}

static void make_mutex(int type, int robustness) {
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_settype(&attributes, type);
    pthread_mutexattr_setrobust(&attributes, robustness);
    pthread_mutex_init(&mutex, &attributes);
}

static void add_recursively(void) {
    while (pthread_mutex_trylock(&mutex) == EBUSY)
        sched_yield();
    pthread_mutex_lock(&mutex);
    pthread_mutex_unlock(&mutex);
    ++data;
    pthread_mutex_unlock(&mutex);
}

static void add_within_time(void) {
    struct timespec limit;
    do
        limit = soon(CLOCK_MONOTONIC);
    while (pthread_mutex_clocklock(&mutex, CLOCK_MONOTONIC, &limit) == ETIMEDOUT);
    ++data;
    pthread_mutex_unlock(&mutex);
}

static void mutex_kinds(void) {
    make_mutex(PTHREAD_MUTEX_RECURSIVE, PTHREAD_MUTEX_STALLED);
    run_both(add_recursively, add_within_time);
    assert(data == 2);
    make_mutex(PTHREAD_MUTEX_ERRORCHECK, PTHREAD_MUTEX_STALLED);
    const int results[] = {pthread_mutex_unlock(&mutex), pthread_mutex_lock(&mutex), pthread_mutex_lock(&mutex)};
    assert(results[0] == EPERM && results[1] == 0 && results[2] == EDEADLK);
}

static void die_holding(void) {
    if (pthread_mutex_lock(&mutex) == EOWNERDEAD)
        pthread_mutex_consistent(&mutex);
    ++data;
}

static void robust(void) {
    make_mutex(PTHREAD_MUTEX_NORMAL, PTHREAD_MUTEX_ROBUST);
    run_both(die_holding, die_holding);
    const int result = pthread_mutex_lock(&mutex);
    assert(result == EOWNERDEAD && data == 2);
}

static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
static pthread_spinlock_t spinlock;
static pthread_barrier_t barrier;
static pthread_once_t once = PTHREAD_ONCE_INIT;
static int step_size, spun;

static void choose_step_size(void) {
    step_size += 5;
}

static void use_each_lock(void) {
    pthread_once(&once, choose_step_size);
    pthread_rwlock_wrlock(&rwlock);
    data += step_size;
    pthread_rwlock_unlock(&rwlock);
    pthread_rwlock_rdlock(&rwlock);
    assert(data >= 5);
    pthread_rwlock_unlock(&rwlock);
    pthread_spin_lock(&spinlock);
    ++spun;
    pthread_spin_unlock(&spinlock);
    pthread_barrier_wait(&barrier);
    assert(data == 10 && spun == 2);
}

static void other_locks(void) {
    pthread_spin_init(&spinlock, PTHREAD_PROCESS_PRIVATE);
    pthread_barrier_init(&barrier, NULL, 2);
    run_both(use_each_lock, use_each_lock);
}

static pthread_key_t key;

static void add_on_exit(void* unused) {
    (void)unused;
    add_within_time();
}

static void set_key(void) {
    pthread_setspecific(key, &key);
}

static void check_at_exit(void) {
    assert(data == 2);
    puts("both destructors ran");
}

static void main_exits_first(void) {
    pthread_key_create(&key, add_on_exit);
    atexit(check_at_exit);
    pthread_detach(start(set_key));
    pthread_detach(start(set_key));
    pthread_exit(NULL);
}

static void unlock(void* unused) {
    (void)unused;
    ++data;
    pthread_mutex_unlock(&mutex);
}

static void wait_for_ever(void) {
    pthread_mutex_lock(&mutex);
    pthread_cleanup_push(unlock, NULL);
    for (;;)
        pthread_cond_wait(&condition, &mutex);
    pthread_cleanup_pop(0);
}

static void sleep_for_ever(void) {
    for (;;)
        sleep(1000);
}

static void cancel(void) {
    const pthread_t threads[] = {start(wait_for_ever), start(sleep_for_ever)};
    for (int index = 0; index < 2; ++index) {
        void* result = NULL;
        pthread_cancel(threads[index]);
        pthread_join(threads[index], &result);
        assert(result == PTHREAD_CANCELED);
    }
    assert(data == 1);
}

static mtx_t c11_mutex;
static cnd_t c11_condition;

static int produce(void* unused) {
    (void)unused;
    mtx_lock(&c11_mutex);
    data = 7;
    cnd_signal(&c11_condition);
    mtx_unlock(&c11_mutex);
    return -3;
}

static void c11(void) {
    mtx_init(&c11_mutex, mtx_plain);
    cnd_init(&c11_condition);
    thrd_t thread;
    thrd_create(&thread, produce, NULL);
    mtx_lock(&c11_mutex);
    while (data == 0)
        cnd_wait(&c11_condition, &c11_mutex);
    mtx_unlock(&c11_mutex);
    int result = 0;
    thrd_join(thread, &result);
    assert(result == -3);
}

static atomic_int word;

static void add_under_futex(void) {
    while (atomic_exchange(&word, 1) != 0)
        syscall(SYS_futex, &word, FUTEX_WAIT_PRIVATE, 1, NULL, NULL, 0);
    ++data;
    word = 0;
    syscall(SYS_futex, &word, FUTEX_WAKE_PRIVATE, 1, NULL, NULL, 0);
}

static void futex(void) {
    run_both(add_under_futex, add_under_futex);
    assert(data == 2);
}

static void await_signal(void) {
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, SIGUSR1);
    int signal = 0;
    sigwait(&set, &signal);
    assert(signal == SIGUSR1 && data == 1);
}

static void signals(void) {
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, SIGUSR1);
    pthread_sigmask(SIG_BLOCK, &set, NULL);
    const pthread_t thread = start(await_signal);
    data = 1;
    pthread_kill(thread, SIGUSR1);
    pthread_join(thread, NULL);
}

enum { CROWD = 1000, MANY_LOCKS = 300 };

static void meet_the_crowd(void) {
    pthread_barrier_wait(&barrier);
    add_recursively();
}

static void crowd(void) {
    static pthread_t threads[CROWD];
    static pthread_mutex_t locks[MANY_LOCKS];
    make_mutex(PTHREAD_MUTEX_RECURSIVE, PTHREAD_MUTEX_STALLED);
    pthread_barrier_init(&barrier, NULL, CROWD);
    for (int index = 0; index < MANY_LOCKS; ++index)
        pthread_mutex_lock(&locks[index]);
    for (int index = 0; index < CROWD; ++index)
        threads[index] = start(meet_the_crowd);
    for (int index = 0; index < CROWD; ++index)
        pthread_join(threads[index], NULL);
    assert(data == CROWD);
}

MAIN_OF_CASES(CASE(mutex_kinds), CASE(robust), CASE(other_locks), CASE(main_exits_first), CASE(cancel), CASE(c11),
              CASE(futex), CASE(signals), CASE(crowd))
