// A broken lock with a wait that can spin, a mutex and some output, for the tests of the app.
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <unravel.h>

static atomic_int taken;
static atomic_int patience = 1;
static int visitors;
static pthread_mutex_t door = PTHREAD_MUTEX_INITIALIZER;

static void* visit(void* name) {
    for (int look = 0; look < 5 && patience; ++look) {
    }
    pthread_mutex_lock(&door);
    puts(name);
    pthread_mutex_unlock(&door);
    unravel_request("room");
    while (taken) {
    }
    taken = 1;
    unravel_enter("room");
    ++visitors;
    unravel_leave("room");
    taken = 0;
    return NULL;
}

int main(void) {
    pthread_t threads[2];
    pthread_create(&threads[0], NULL, visit, "first");
    pthread_create(&threads[1], NULL, visit, "second");
    for (int i = 0; i < 2; ++i)
        pthread_join(threads[i], NULL);
}
