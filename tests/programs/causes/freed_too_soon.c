// The worker says that it is done, and then goes on using the job.
#include "../cases.h"

#include <semaphore.h>
#include <stdlib.h>

struct job {
    int result;
    int attempts;
};

struct job* job;
static sem_t done;

static void work(void) {
    struct job* mine = job;
    mine->result = 7;
    sem_post(&done);
    ++mine->attempts; // second
}

int main(void) {
    sem_init(&done, 0, 0);
    job = calloc(1, sizeof(*job));
    const pthread_t worker = start(work);
    sem_wait(&done);
    assert(job->result == 7);
    free(job); // first
    pthread_join(worker, NULL);
}
