// Each thread waits for the other in code with no hooks, so this ends only if the two really run at once.
#include <pthread.h>
#include <stdint.h>

static volatile int arrived[2];

__attribute__((no_sanitize("thread"), noinline)) static void* meet(void* argument) {
    const intptr_t me = (intptr_t)argument;
    for (int round = 1; round <= 200; ++round) {
        arrived[me] = round;
        while (arrived[1 - me] < round) {
        }
    }
    return NULL;
}

int main(void) {
    pthread_t other;
    pthread_create(&other, NULL, meet, (void*)1);
    meet(NULL);
    return pthread_join(other, NULL);
}
