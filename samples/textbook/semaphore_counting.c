// A counting semaphore with a queue, as a lock. A thread can be overtaken until it has joined the queue.
#include "office.h"

enum { THREADS = 3, ROUNDS = 2 };

static pthread_mutex_t monitor = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t called = PTHREAD_COND_INITIALIZER;
static int tickets_given;
static int tickets_called;
static int count = 1; // Below 0, it says how many wait.

static void wait_until_called(int ticket) {
    while (tickets_called < ticket)
        pthread_cond_wait(&called, &monitor);
}

static void call_next(void) {
    ++tickets_called;
    pthread_cond_broadcast(&called);
}

static void lock(void) {
    unravel_request("printer");
    pthread_mutex_lock(&monitor);
    if (--count < 0)
        wait_until_called(++tickets_given);
    pthread_mutex_unlock(&monitor);
}

static void unlock(void) {
    pthread_mutex_lock(&monitor);
    if (++count <= 0)
        call_next();
    pthread_mutex_unlock(&monitor);
}

static void work(int me) {
    for (int round = 0; round < ROUNDS; ++round) {
        lock();
        print_page(me);
        unlock();
    }
}

int main(void) {
    run_peers(THREADS, work);
}
