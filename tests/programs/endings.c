// Two threads share a counter, and then the run ends in the way that the argument names.
#include <assert.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

static atomic_ulong counter;
int* volatile nowhere;

static void* count_once(void* unused) {
    ++counter;
    return unused;
}

static void count_for_ever(void) {
    // Values that do not compress.
    for (unsigned long noise = 1;; noise = noise * 6364136223846793005UL + 1)
        counter = noise;
}

int main(int count, char** arguments) {
    const char* ending = count > 1 ? arguments[1] : "";
    pthread_t thread;
    pthread_create(&thread, NULL, count_once, NULL);
    pthread_join(thread, NULL);
    printf("counted %lu\n", ++counter);

    if (strcmp(ending, "null") == 0)
        *nowhere = 1;
    if (strcmp(ending, "assert") == 0)
        assert(counter == 3);
    if (strcmp(ending, "abort") == 0)
        abort();
    if (strcmp(ending, "status") == 0)
        return 7;
    if (strcmp(ending, "quick") == 0)
        quick_exit(8);
    if (strcmp(ending, "kill") == 0)
        syscall(SYS_kill, syscall(SYS_getpid), SIGKILL);
    if (strcmp(ending, "interrupt") == 0)
        kill(getppid(), SIGINT);
    while (strcmp(ending, "interrupt") == 0 || strcmp(ending, "sleep") == 0)
        pause();
    if (strcmp(ending, "endless") == 0)
        count_for_ever();
    return 0;
}
