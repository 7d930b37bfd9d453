// A broken lock. Each thread waits until the other's flag is down, and only then raises its own.
// Between the look and the raise, the other thread can do the same.
#define _GNU_SOURCE
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>
#include <unravel.h>

enum { ROUNDS = 3 };

static atomic_int flag[2];
static int pages_printed;

static void lock(int me) {
    unravel_request("printer");
    while (flag[1 - me]) {
    }
    flag[me] = 1;
}

static void unlock(int me) {
    flag[me] = 0;
}

static void* print_pages(void* argument) {
    const int me = (int)(intptr_t)argument;
    pthread_setname_np(pthread_self(), me == 0 ? "invoices" : "labels");
    for (int round = 0; round < ROUNDS; ++round) {
        lock(me);
        unravel_enter("printer");
        ++pages_printed;
        unravel_leave("printer");
        unlock(me);
    }
    return NULL;
}

int main(void) {
    pthread_t threads[2];
    for (intptr_t me = 0; me < 2; ++me)
        pthread_create(&threads[me], NULL, print_pages, (void*)me);
    for (int me = 0; me < 2; ++me)
        pthread_join(threads[me], NULL);
    return pages_printed == 2 * ROUNDS ? 0 : 1;
}
