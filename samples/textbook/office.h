// What the textbook samples have in common: named threads, and a printer that they have to take turns at.
#ifndef OFFICE_H
#define OFFICE_H

#define _GNU_SOURCE
#include <assert.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <unravel.h>

enum { MOST_THREADS = 8 };

struct worker {
    const char* name;
    void (*work)(int me);
    int me;
};

static inline void* start_worker(void* argument) {
    const struct worker* worker = argument;
    worker->work(worker->me);
    return NULL;
}

// Runs each on a thread of its own, and waits for all of them.
static inline void run_workers(int count, const struct worker* workers) {
    pthread_t threads[MOST_THREADS];
    for (int index = 0; index < count; ++index) {
        pthread_create(&threads[index], NULL, start_worker, (void*)&workers[index]);
        pthread_setname_np(threads[index], workers[index].name);
    }
    for (int index = 0; index < count; ++index)
        pthread_join(threads[index], NULL);
}

// The same for threads P0, P1 and so on, which all do the same.
static inline void run_peers(int count, void (*work)(int me)) {
    static const char* const names[MOST_THREADS] = {"P0", "P1", "P2", "P3", "P4", "P5", "P6", "P7"};
    static struct worker peers[MOST_THREADS];
    for (int me = 0; me < count; ++me)
        peers[me] = (struct worker){names[me], work, me};
    run_workers(count, peers);
}

// The critical section. A page that another thread has got at in between is ruined.
static inline void print_page(int me) {
    static volatile int page;
    unravel_enter("printer");
    page = me;
    assert(page == me);
    unravel_leave("printer");
}

// A thread may come back any number of times, or stop for good. 'unravel verify' tries both.
static inline bool has_more_to_print(void) {
    return unravel_choose(2) != 0;
}

#endif
