// Barriers, read-write locks and spinlocks that are destroyed or set up again, too early or in good time.
#include "cases.h"

#include <stdatomic.h>
#include <stdlib.h>

static pthread_rwlock_t rwlock;
static pthread_spinlock_t spinlock;
static pthread_barrier_t barrier;
static atomic_int inside;

static void be_alone(void) {
    const int others = inside++;
    assert(others == 0);
    --inside;
}

static void init_rwlock(void) {
    pthread_rwlock_init(&rwlock, NULL);
}

static void use_rwlock(void) {
    pthread_rwlock_wrlock(&rwlock);
    be_alone();
    pthread_rwlock_unlock(&rwlock);
}

static void destroy_rwlock(void) {
    pthread_rwlock_destroy(&rwlock);
}

static void init_spinlock(void) {
    pthread_spin_init(&spinlock, PTHREAD_PROCESS_PRIVATE);
}

static void use_spinlock(void) {
    pthread_spin_lock(&spinlock);
    be_alone();
    pthread_spin_unlock(&spinlock);
}

static void destroy_spinlock(void) {
    pthread_spin_destroy(&spinlock);
}

static void init_barrier(void) {
    pthread_barrier_init(&barrier, NULL, 2);
}

static void use_barrier(void) {
    pthread_barrier_wait(&barrier);
}

static void destroy_barrier(void) {
    pthread_barrier_destroy(&barrier);
}

#define LIVES_OF(object)                                                                                               \
    static void dead_##object(void) {                                                                                  \
        init_##object();                                                                                               \
        const pthread_t user = start(use_##object);                                                                    \
        destroy_##object();                                                                                            \
        pthread_join(user, NULL);                                                                                      \
    }                                                                                                                  \
    static void reset_##object(void) {                                                                                 \
        init_##object();                                                                                               \
        const pthread_t user = start(use_##object);                                                                    \
        init_##object();                                                                                               \
        use_##object();                                                                                                \
        pthread_join(user, NULL);                                                                                      \
    }                                                                                                                  \
    static void renewed_##object(void) {                                                                               \
        for (int life = 0; life < 2; ++life) {                                                                         \
            init_##object();                                                                                           \
            run_both(use_##object, use_##object);                                                                      \
            destroy_##object();                                                                                        \
        }                                                                                                              \
    }

LIVES_OF(rwlock)
LIVES_OF(spinlock)
LIVES_OF(barrier)

static void barrier_of_the_past(void) {
    init_barrier();
    run_both(use_barrier, use_barrier);
    destroy_barrier();
    use_barrier();
}

static void* pass_and_dispose(void* shared) {
    const int role = pthread_barrier_wait(shared);
    if (role == PTHREAD_BARRIER_SERIAL_THREAD) {
        pthread_barrier_destroy(shared);
        free(shared);
    }
    return NULL;
}

/// POSIX lets a thread that has passed destroy the barrier, though the others have not left it yet.
static void barrier_freed_at_once(void) {
    pthread_barrier_t* shared = malloc(sizeof(*shared));
    pthread_barrier_init(shared, NULL, 2);
    pthread_t thread;
    pthread_create(&thread, NULL, pass_and_dispose, shared);
    pass_and_dispose(shared);
    pthread_join(thread, NULL);
}

static void rwlock_assigned_anew(void) {
    init_rwlock();
    destroy_rwlock();
    rwlock = (pthread_rwlock_t)PTHREAD_RWLOCK_INITIALIZER;
    run_both(use_rwlock, use_rwlock);
}

MAIN_OF_CASES(CASE(dead_rwlock), CASE(dead_spinlock), CASE(dead_barrier), CASE(reset_rwlock), CASE(reset_spinlock),
              CASE(reset_barrier), CASE(renewed_rwlock), CASE(renewed_spinlock), CASE(renewed_barrier),
              CASE(barrier_of_the_past), CASE(barrier_freed_at_once), CASE(rwlock_assigned_anew))
