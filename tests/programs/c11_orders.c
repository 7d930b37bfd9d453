// Programs whose verdict under c11 depends on exactly what synchronises with what.
#include "cases.h"

#include <stdatomic.h>

static int payload, copy;
static atomic_int flag;
static pthread_rwlock_t lock = PTHREAD_RWLOCK_INITIALIZER;

static void release_and_overwrite(void) {
    payload = 1;
    atomic_store_explicit(&flag, 1, memory_order_release);
    atomic_store_explicit(&flag, 2, memory_order_relaxed);
}

static void acquire_the_overwrite(void) {
    if (atomic_load_explicit(&flag, memory_order_acquire) == 2)
        copy = payload;
}

static void overwritten_release(void) {
    run_both(release_and_overwrite, acquire_the_overwrite);
    assert(copy <= 1);
}

// The flag puts the two sections one after the other, but orders nothing.
static void write_as_reader(void) {
    pthread_rwlock_rdlock(&lock);
    payload = 1;
    pthread_rwlock_unlock(&lock);
    atomic_store_explicit(&flag, 1, memory_order_relaxed);
}

static void read_later(int (*take)(pthread_rwlock_t*)) {
    const pthread_t other = start(write_as_reader);
    if (atomic_load_explicit(&flag, memory_order_relaxed)) {
        take(&lock);
        assert(payload == 1);
        pthread_rwlock_unlock(&lock);
    }
    pthread_join(other, NULL);
}

static void reader_after_reader(void) {
    read_later(pthread_rwlock_rdlock);
}

static void writer_after_reader(void) {
    read_later(pthread_rwlock_wrlock);
}

MAIN_OF_CASES(CASE(overwritten_release), CASE(reader_after_reader), CASE(writer_after_reader))
