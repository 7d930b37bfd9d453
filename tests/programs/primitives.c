// A correct program that uses each basic primitive and all of <unravel.h>.
#include <assert.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <stdio.h>
#include <unistd.h>
#include <unravel.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t arrived = PTHREAD_COND_INITIALIZER;
static sem_t tickets;
static int present;
static volatile int tally;

static void* visit(void* unused) {
    sem_wait(&tickets);
    unravel_request("room");
    pthread_mutex_lock(&mutex);
    unravel_enter("room");
    printf("visitor %d chose %d\n", ++present, unravel_choose(100));
    unravel_leave("room");
    pthread_cond_signal(&arrived);
    pthread_mutex_unlock(&mutex);

    unravel_enter_shared("library");
    sched_yield();
    usleep(100);
    unravel_leave("library");

    unravel_atomic_begin();
    ++tally;
    unravel_atomic_end();
    return unused;
}

int main(void) {
    sem_init(&tickets, 0, 0);
    pthread_t visitors[3];
    for (int index = 0; index < 3; ++index)
        pthread_create(&visitors[index], NULL, visit, NULL);
    pthread_mutex_lock(&mutex);
    for (int index = 0; index < 3; ++index)
        sem_post(&tickets);
    while (present < 3)
        pthread_cond_wait(&arrived, &mutex);
    pthread_mutex_unlock(&mutex);
    for (int index = 0; index < 3; ++index)
        pthread_join(visitors[index], NULL);
    assert(tally == 3);
    return 0;
}
