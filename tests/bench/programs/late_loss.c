// Two threads work in step for many rounds, and in the end count with no lock.
// Usage: late_loss ROUNDS
#include <assert.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>

enum { WORK = 100, COUNTS = 2000 };

static int rounds;
static atomic_int progress[2];
static atomic_long total;
static volatile int count;

static void* work(void* second) {
    const int me = second != NULL;
    for (int round = 1; round <= rounds; ++round) {
        for (int item = 0; item < WORK; ++item)
            ++total;
        progress[me] = round;
        while (progress[1 - me] < round)
            sched_yield();
    }
    for (int item = 0; item < COUNTS; ++item)
        count = count + 1;
    return NULL;
}

int main(int words, char** word) {
    rounds = words > 1 ? atoi(word[1]) : 1;
    pthread_t threads[2];
    for (int i = 0; i < 2; ++i)
        pthread_create(&threads[i], NULL, work, i == 0 ? NULL : &rounds);
    for (int i = 0; i < 2; ++i)
        pthread_join(threads[i], NULL);
    assert(count == 2 * COUNTS);
}
