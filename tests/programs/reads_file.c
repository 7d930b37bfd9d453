// Shares the first byte of the file "input", which no trace holds.
#include <pthread.h>
#include <stdio.h>

static volatile int first_byte;

static void* load(void* unused) {
    FILE* file = fopen("input", "r");
    first_byte = fgetc(file);
    fclose(file);
    return unused;
}

int main(void) {
    pthread_t thread;
    pthread_create(&thread, NULL, load, NULL);
    pthread_join(thread, NULL);
    return first_byte == EOF;
}
