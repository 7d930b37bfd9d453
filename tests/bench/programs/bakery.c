// Lamport's bakery for N threads: lowest ticket first, ties to the lower index.
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <unravel.h>

#ifndef N
#define N 3
#define ROUNDS 2
#endif

static atomic_int choosing[N];
static atomic_int ticket[N];

static int highest_ticket(void) {
    int highest = 0;
    for (int k = 0; k < N; k++) {
        int seen = ticket[k];
        if (seen > highest)
            highest = seen;
    }
    return highest;
}

static bool goes_first(int k, int me, int mine) {
    int theirs = ticket[k];
    return theirs != 0 && (theirs < mine || (theirs == mine && k < me));
}

static void* worker(void* arg) {
    int me = (int)(intptr_t)arg;
    for (int round = 0; round < ROUNDS; round++) {
        choosing[me] = 1;
        int mine = highest_ticket() + 1;
        ticket[me] = mine;
        choosing[me] = 0;
        unravel_request("cs");
        for (int k = 0; k < N; k++) {
            if (k == me)
                continue;
            while (choosing[k])
                ;
            while (goes_first(k, me, mine))
                ;
        }
        unravel_enter("cs");
        unravel_leave("cs");
        ticket[me] = 0;
    }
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
