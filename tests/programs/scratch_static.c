// A static that only one function uses, and always writes first. An optimiser may take it for a local.
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>

static atomic_char scratch;

static void* pass_through(void* letter) {
    scratch = *(char*)letter;
    *(char*)letter = scratch;
    return NULL;
}

int main(void) {
    char letters[] = "ab";
    pthread_t threads[2];
    for (int i = 0; i < 2; ++i)
        pthread_create(&threads[i], NULL, pass_through, &letters[i]);
    for (int i = 0; i < 2; ++i)
        pthread_join(threads[i], NULL);
    printf("%s", letters);
}
