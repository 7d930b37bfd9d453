// Long enough for a recording to stop logging private memory. Usage: long_private CASE
#include "cases.h"

#include <assert.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { CELLS = 512, ROUNDS = 1500 };

struct pair {
    long first, second;
};

static _Alignas(64) struct pair cells[CELLS];
static _Alignas(64) struct pair published;
static _Alignas(64) volatile int lone_flag;
static atomic_int stage;

static __attribute__((noinline)) void copy(struct pair* to, const struct pair* from) {
    *to = *from;
}

static void churn(int rounds) {
    for (int round = 0; round < rounds; ++round)
        for (int cell = 1; cell < CELLS; ++cell) {
            cells[cell - 1].first += round + cell;
            copy(&cells[cell], cell % 100 == 0 ? &published : &cells[cell - 1]);
        }
}

static void* churn_on(void* unused) {
    churn(ROUNDS);
    stage = 1;
    churn(ROUNDS / 10);
    return unused;
}

static void* churn_and_hide(void* pipe_end) {
    churn(ROUNDS);
    stage = 1;
    churn(1);
    // No hook sees this wait, so the thread falls asleep in the middle of its private accesses.
    char byte;
    long result = 0;
    __asm__ volatile("syscall" : "+a"(result) : "D"(*(int*)pipe_end), "S"(&byte), "d"(1) : "rcx", "r11", "memory");
    return NULL;
}

static pthread_t start_and_wait(void* (*routine)(void*), void* argument) {
    published.first = 7;
    pthread_t other;
    pthread_create(&other, NULL, routine, argument);
    while (stage == 0)
        usleep(1000);
    return other;
}

static void peeks(void) {
    const pthread_t other = start_and_wait(churn_on, NULL);
    long sum = 0;
    for (int cell = 0; cell < CELLS; cell += 4)
        sum += cells[cell].first;
    pthread_join(other, NULL);
    printf("%ld\n", sum);
}

static void peeks_at_sleeper(void) {
    int ends[2];
    assert(pipe(ends) == 0);
    start_and_wait(churn_and_hide, ends);
    usleep(100000);
    printf("%ld\n", cells[0].first);
}

static void* churn_and_write(void* unused) {
    churn(ROUNDS / 2);
    lone_flag = 1;
    atomic_store_explicit(&stage, 1, memory_order_relaxed);
    return unused;
}

static void races_late(void) {
    const pthread_t other = start_and_wait(churn_and_write, NULL);
    printf("%d\n", lone_flag);
    pthread_join(other, NULL);
}

static void uses_freed(void) {
    volatile long* volatile block = calloc(1, 256);
    churn(ROUNDS);
    block[16] = 1;
    free((void*)block);
    churn(1);
    block[16] = 2;
}

static void spins(void) {
    churn(ROUNDS);
    while (!lone_flag) {
    }
}

MAIN_OF_CASES(CASE(peeks), CASE(peeks_at_sleeper), CASE(races_late), CASE(uses_freed), CASE(spins))
