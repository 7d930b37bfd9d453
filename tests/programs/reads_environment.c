// Shares something about the variable INPUT, which no trace holds.
#include <pthread.h>
#include <stdlib.h>

static volatile int is_first_letter;

static void* load(void* unused) {
    is_first_letter = getenv("INPUT")[0] == 'A';
    return unused;
}

int main(void) {
    pthread_t thread;
    pthread_create(&thread, NULL, load, NULL);
    pthread_join(thread, NULL);
    return is_first_letter < 0;
}
