// A library whose constructor allocates, sets a thread-local, and waits for a thread that it starts.
#include <pthread.h>
#include <semaphore.h>
#include <stdlib.h>

static _Thread_local int context;
static pthread_t worker;
static int* count;

static void* work(void* started) {
    sem_post(started);
    ++*count;
    return NULL;
}

__attribute__((constructor)) static void start_worker(void) {
    context = getenv("PATH") != NULL ? 7 : 0;
    count = calloc(1, sizeof(*count));
    sem_t started;
    sem_init(&started, 0, 0);
    pthread_create(&worker, NULL, work, &started);
    sem_wait(&started);
}

/// Returns the count, if the caller has the constructor's thread-locals.
int add_beside_worker(int waits_first) {
    if (waits_first)
        pthread_join(worker, NULL);
    ++*count;
    if (!waits_first)
        pthread_join(worker, NULL);
    return context == 7 ? *count : -1;
}
