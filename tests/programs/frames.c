// Locals that another thread uses, while their function runs or after it has returned.
#include "cases.h"

#include <alloca.h>
#include <semaphore.h>
#include <stdatomic.h>

#define NOT_INLINED __attribute__((noinline))

static pthread_t worker;
static sem_t copied;
static int* _Atomic lent;
int sum;

static void* add_argument(void* argument) {
    sum += *(int*)argument;
    sem_post(&copied);
    return NULL;
}

NOT_INLINED static void launch(int waits) {
    int port = 80;
    sem_init(&copied, 0, 0);
    pthread_create(&worker, NULL, add_argument, &port);
    if (waits)
        sem_wait(&copied);
}

static void returns_early(void) {
    launch(0);
    pthread_join(worker, NULL);
}

/// Its frame takes the place of the one that has returned, and leaves the bytes as they are.
NOT_INLINED static void join_from_a_large_frame(void) {
    void* results[64];
    pthread_join(worker, &results[0]);
    assert(results[0] == NULL);
}

static void frame_is_reused(void) {
    launch(0);
    join_from_a_large_frame();
}

static void waits_for_the_copy(void) {
    for (int round = 0; round < 2; ++round) {
        launch(1);
        join_from_a_large_frame();
    }
}

volatile int bytes_to_lend = 40;

/// The stack grows between two calls of the same hook.
static void lends_alloca(void) {
    pthread_t workers[2];
    sem_init(&copied, 0, 0);
    for (volatile int round = 0; round < 2; ++round) {
        int* numbers = alloca(bytes_to_lend);
        numbers[0] = 1;
        pthread_create(&workers[round], NULL, add_argument, numbers);
    }
    pthread_join(workers[0], NULL);
    pthread_join(workers[1], NULL);
}

static void lend_and_finish(void) {
    int own = 1;
    lent = &own; // NOLINT(clang-analyzer-core.StackAddressEscape): this is the bug.
}

static void thread_has_finished(void) {
    pthread_join(start(lend_and_finish), NULL);
    sum = *lent;
}

static void unlock_then_signal(pthread_mutex_t* mutex, pthread_cond_t* condition, int* is_done) {
    pthread_mutex_lock(mutex);
    *is_done = 1;
    if (lent == NULL)
        pthread_cond_signal(condition);
    pthread_mutex_unlock(mutex);
    if (lent != NULL)
        pthread_cond_signal(condition);
}

struct completion {
    pthread_mutex_t mutex;
    pthread_cond_t condition;
    int is_done;
};

static void* complete(void* argument) {
    struct completion* completion = argument;
    unlock_then_signal(&completion->mutex, &completion->condition, &completion->is_done);
    return NULL;
}

NOT_INLINED static void await_completion(void) {
    struct completion completion = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER, 0};
    pthread_create(&worker, NULL, complete, &completion);
    pthread_mutex_lock(&completion.mutex);
    while (!completion.is_done)
        pthread_cond_wait(&completion.condition, &completion.mutex);
    pthread_mutex_unlock(&completion.mutex);
}

static void signals_in_time(void) {
    await_completion();
    pthread_join(worker, NULL);
}

static void signals_too_late(void) {
    lent = &sum;
    signals_in_time();
}

static void* await_nothing(void* semaphore) {
    sem_wait(semaphore);
    return NULL;
}

static void lend_semaphore(void) {
    sem_t never_posted;
    sem_init(&never_posted, 0, 0);
    pthread_create(&worker, NULL, await_nothing, &never_posted);
}

static void waits_on_old_frame(void) {
    pthread_join(start(lend_semaphore), NULL);
    pthread_join(worker, NULL);
}

MAIN_OF_CASES(CASE(waits_on_old_frame), CASE(returns_early), CASE(frame_is_reused), CASE(waits_for_the_copy),
              CASE(lends_alloca), CASE(thread_has_finished), CASE(signals_in_time), CASE(signals_too_late))
