// The failing run ends before the worker has touched the total, so there it looks private.
#include "../cases.h"

static pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER;
int total;

static void add_up(void) {
    pthread_mutex_lock(&guard);
    total = 42; // second
    pthread_mutex_unlock(&guard);
}

int main(void) {
    const pthread_t worker = start(add_up);
    pthread_mutex_lock(&guard);
    const int seen = total; // first
    pthread_mutex_unlock(&guard);
    assert(seen == 42);
    pthread_join(worker, NULL);
}
