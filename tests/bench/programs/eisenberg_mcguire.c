// Eisenberg and McGuire's lock for three threads: the turn travels round a ring
// to the next thread that is not idle.
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <unravel.h>

#define N 3

enum { IDLE, WAITING, CLAIMING };

static atomic_int state[N];
static atomic_int turn;

static bool sole_claimant(int me) {
    for (int k = 0; k < N; k++)
        if (k != me && state[k] == CLAIMING)
            return false;
    return true;
}

static void* worker(void* arg) {
    int me = (int)(intptr_t)arg;
    do {
        state[me] = WAITING;
        unravel_request("cs");
        for (;;) {
            int k = turn;
            while (k != me) {
                if (state[k] != IDLE)
                    k = turn;
                else
                    k = (k + 1) % N;
            }
            state[me] = CLAIMING;
            if (sole_claimant(me) && (turn == me || state[turn] == IDLE))
                break;
            state[me] = WAITING;
        }
        turn = me;
        unravel_enter("cs");
        unravel_leave("cs");
        int next = (turn + 1) % N;
        while (state[next] == IDLE)
            next = (next + 1) % N;
        turn = next;
        state[me] = IDLE;
    } while (unravel_choose(2));
    return NULL;
}

int main(void) {
    pthread_t threads[N];
    for (int i = 0; i < N; i++)
        pthread_create(&threads[i], NULL, worker, (void*)(intptr_t)i);
    for (int i = 0; i < N; i++)
        pthread_join(threads[i], NULL);
    return 0;
}
