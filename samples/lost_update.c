// Two threads count with no lock. An increment is a read and then a write, and the other thread can come between.
// Usage: lost_update [INCREMENTS]
#include <assert.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

static volatile long counter;

static void* count(void* increments) {
    for (long left = (long)increments; left > 0; --left)
        ++counter;
    return NULL;
}

int main(int argc, char** argv) {
    const long increments = argc > 1 ? strtol(argv[1], NULL, 10) : 100000;
    pthread_t first;
    pthread_t second;
    pthread_create(&first, NULL, count, (void*)increments);
    pthread_create(&second, NULL, count, (void*)increments);
    pthread_join(first, NULL);
    pthread_join(second, NULL);
    const long total = counter;
    printf("%ld\n", total);
    assert(total == 2 * increments);
    return 0;
}
