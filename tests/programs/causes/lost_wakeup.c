// The flag is tested outside the lock, so the signal can come before the wait. A third thread only shifts the timing.
#include "../cases.h"

static pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
int loaded;
int ticks;

static void keep_house(void) {
    for (int round = 0; round < 3; ++round) {
        pthread_mutex_lock(&guard);
        ++ticks;
        pthread_mutex_unlock(&guard);
    }
}

static void await_load(void) {
    if (loaded) // first
        return;
    pthread_mutex_lock(&guard);
    pthread_cond_wait(&changed, &guard);
    pthread_mutex_unlock(&guard);
}

static void load(void) {
    pthread_mutex_lock(&guard);
    ++ticks;
    loaded = 1; // second
    pthread_cond_signal(&changed);
    pthread_mutex_unlock(&guard);
}

int main(void) {
    const pthread_t housekeeper = start(keep_house);
    run_both(await_load, load);
    pthread_join(housekeeper, NULL);
}
