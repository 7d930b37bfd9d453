// Peterson's lock for two threads: raise a flag, then give the turn away.
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>
#include <unravel.h>

static atomic_int flag[2];
static atomic_int turn;

static void* worker(void* arg) {
    int me = (int)(intptr_t)arg, other = 1 - me;
    do {
        flag[me] = 1;
        turn = other;
        unravel_request("cs");
        while (flag[other] && turn == other)
            ;
        unravel_enter("cs");
        unravel_leave("cs");
        flag[me] = 0;
    } while (unravel_choose(2));
    return NULL;
}

int main(void) {
    pthread_t threads[2];
    for (int i = 0; i < 2; i++)
        pthread_create(&threads[i], NULL, worker, (void*)(intptr_t)i);
    for (int i = 0; i < 2; i++)
        pthread_join(threads[i], NULL);
    return 0;
}
