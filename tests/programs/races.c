// One thread writes `data` and another reads it, with more or less to order them.
#include "cases.h"

#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>

void __tsan_acquire(void* object);
void __tsan_release(void* object);
void AnnotateBenignRaceSized(const char* file, int line, const void* start, size_t size, const char* reason);

int data;
int seen;
static atomic_int flag;
static pthread_mutex_t left = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t right = PTHREAD_MUTEX_INITIALIZER;

static void write_data(void) {
    data = 1;
}

static void write_under_left(void) {
    pthread_mutex_lock(&left);
    write_data();
    pthread_mutex_unlock(&left);
}

static void read_under_right(void) {
    pthread_mutex_lock(&right);
    seen = data; // the racing read
    pthread_mutex_unlock(&right);
}

static void different_locks(void) {
    run_both(write_under_left, read_under_right);
}

static void benign(void) {
    AnnotateBenignRaceSized(__FILE__, __LINE__, &data, sizeof(data), "a hint");
    different_locks();
}

static void await_relaxed(int value) {
    while (atomic_load_explicit(&flag, memory_order_relaxed) != value)
        sched_yield();
}

static void publish_after_fence(void) {
    write_data();
    atomic_thread_fence(memory_order_release);
    __tsan_release(&data);
    atomic_store_explicit(&flag, 2, memory_order_relaxed);
}

static void read_after_fence(void) {
    await_relaxed(2);
    atomic_thread_fence(memory_order_acquire);
    seen = data;
}

static void read_after_annotation(void) {
    await_relaxed(2);
    __tsan_acquire(&data);
    seen = data;
}

static void read_at_once(void) {
    await_relaxed(2);
    seen = data;
}

static void fences(void) {
    run_both(publish_after_fence, read_after_fence);
}

static void annotations(void) {
    run_both(publish_after_fence, read_after_annotation);
}

static void one_fence(void) {
    run_both(publish_after_fence, read_at_once);
}

static void publish(void) {
    write_data();
    atomic_store_explicit(&flag, 1, memory_order_release);
}

static atomic_int changed;

// It loads the flag only once that is final, so it can learn nothing from the first store itself.
static void read_after_change(void) {
    while (!atomic_load_explicit(&changed, memory_order_relaxed))
        sched_yield();
    if (atomic_load_explicit(&flag, memory_order_acquire) == 2)
        seen = data;
}

static void pass_on(void (*change)(void)) {
    const pthread_t reader = start(read_after_change);
    run_both(publish, change);
    pthread_join(reader, NULL);
}

static void increment(void) {
    await_relaxed(1);
    atomic_fetch_add_explicit(&flag, 1, memory_order_relaxed);
    atomic_store_explicit(&changed, 1, memory_order_relaxed);
}

static void overwrite(void) {
    await_relaxed(1);
    atomic_store_explicit(&flag, 2, memory_order_relaxed);
    atomic_store_explicit(&changed, 1, memory_order_relaxed);
}

static void release_sequence(void) {
    pass_on(increment);
}

static void broken_sequence(void) {
    pass_on(overwrite);
}

static int* _Atomic block;

static void use_block(void) {
    const int* own = block;
    if (own != NULL)
        seen = *own; // the use
}

static void free_block(void) {
    free(atomic_exchange(&block, NULL)); // the free
}

static void use_after_free(void) {
    block = calloc(1, sizeof(int));
    run_both(use_block, free_block);
}

MAIN_OF_CASES(CASE(different_locks), CASE(benign), CASE(fences), CASE(annotations), CASE(one_fence),
              CASE(release_sequence), CASE(broken_sequence), CASE(use_after_free))
