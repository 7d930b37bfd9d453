// From -O1, the compiler reads the flag once and then loops with no load.
#include <pthread.h>
#include <unistd.h>

int done;

static void* wait_for_main(void* unused) {
    while (!done) { // NOLINT(bugprone-infinite-loop)
    }
    return unused;
}

int main(void) {
    pthread_t thread;
    pthread_create(&thread, NULL, wait_for_main, NULL);
    usleep(1000);
    done = 1;
    pthread_join(thread, NULL);
    return 0;
}
