// Gets stuck, under every schedule, in the way that the argument names. With "patient" it only looks stuck.
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <string.h>
#include <unistd.h>

static pthread_mutex_t left = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t right = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static sem_t holds_left, holds_right;
atomic_int go;

static void* cross_locks(void* unused) {
    pthread_mutex_lock(&right);
    sem_post(&holds_right);
    sem_wait(&holds_left);
    pthread_mutex_lock(&left);
    return unused;
}

static void* wait_for_signal(void* unused) {
    pthread_mutex_lock(&left);
    pthread_cond_wait(&changed, &left);
    return unused;
}

static void* spin(void* unused) {
    while (!go) {
    }
    return unused;
}

static void* poll_and_sleep(void* unused) {
    for (int seen = 0; !seen; usleep(1000)) {
        pthread_mutex_lock(&left);
        seen = go;
        pthread_mutex_unlock(&left);
    }
    return unused;
}

static void* spin_a_while(void* unused) {
    for (int tries = 0; tries < 20000 && !go; ++tries) {
    }
    return unused;
}

int main(int count, char** arguments) {
    const char* how = count > 1 ? arguments[1] : "";
    const int locks = strcmp(how, "locks") == 0;
    sem_init(&holds_left, 0, 0);
    sem_init(&holds_right, 0, 0);
    pthread_t thread;
    pthread_create(&thread, NULL,
                   locks                           ? cross_locks
                   : strcmp(how, "condition") == 0 ? wait_for_signal
                   : strcmp(how, "spin") == 0      ? spin
                   : strcmp(how, "sleep") == 0     ? poll_and_sleep

                                               : spin_a_while,
                   NULL);
    if (locks) {
        pthread_mutex_lock(&left);
        sem_post(&holds_left);
        sem_wait(&holds_right);
        pthread_mutex_lock(&right);
    }
    pthread_join(thread, NULL);
    return 0;
}
