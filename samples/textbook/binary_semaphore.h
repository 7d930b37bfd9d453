// A semaphore that is only ever 0 or 1: a second signal in a row is lost.
#ifndef BINARY_SEMAPHORE_H
#define BINARY_SEMAPHORE_H

#include "office.h"

struct binary_semaphore {
    pthread_mutex_t monitor;
    pthread_cond_t opened;
    bool is_open;
};

static inline void wait_at(struct binary_semaphore* semaphore) {
    pthread_mutex_lock(&semaphore->monitor);
    while (!semaphore->is_open)
        pthread_cond_wait(&semaphore->opened, &semaphore->monitor);
    semaphore->is_open = false;
    pthread_mutex_unlock(&semaphore->monitor);
}

static inline void signal_at(struct binary_semaphore* semaphore) {
    pthread_mutex_lock(&semaphore->monitor);
    semaphore->is_open = true;
    pthread_cond_signal(&semaphore->opened);
    pthread_mutex_unlock(&semaphore->monitor);
}

#endif
