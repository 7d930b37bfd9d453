// Runs one thread for each argument, and prints what each load saw and then the final values.
//
// An instruction is four characters: what, where (x, y or z), the order (r relaxed, a acquire, l release, b both,
// s seq_cst) and a digit. L loads, S stores the digit, A adds it, C swaps a 0 for it, F is a fence, M and U lock and
// unlock a mutex.
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>

enum { MOST = 8 };

static atomic_int variables[3];
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static char** programs;
static int seen[MOST][MOST];
static int seen_count[MOST];

// An order that is not a constant may be taken for seq_cst.
#define EXECUTE_AS(order, on_load, on_store)                                                                           \
    switch (what) {                                                                                                    \
    case 'L':                                                                                                          \
        return atomic_load_explicit(variable, memory_order_##on_load);                                                 \
    case 'S':                                                                                                          \
        atomic_store_explicit(variable, digit, memory_order_##on_store);                                               \
        return -1;                                                                                                     \
    case 'A':                                                                                                          \
        return atomic_fetch_add_explicit(variable, digit, memory_order_##order);                                       \
    case 'C':                                                                                                          \
        atomic_compare_exchange_strong_explicit(variable, &found, digit, memory_order_##order,                         \
                                                memory_order_##on_load);                                               \
        return found;                                                                                                  \
    default:                                                                                                           \
        atomic_thread_fence(memory_order_##order);                                                                     \
        return -1;                                                                                                     \
    }

// Returns what it read, or -1.
static int execute(char what, atomic_int* variable, char order, int digit) {
    int found = 0;
    if (what == 'M' || what == 'U')
        return (what == 'M' ? pthread_mutex_lock : pthread_mutex_unlock)(&mutex) - 1;
    switch (order) {
    case 'r':
        EXECUTE_AS(relaxed, relaxed, relaxed)
    case 'a':
        EXECUTE_AS(acquire, acquire, relaxed)
    case 'l':
        EXECUTE_AS(release, relaxed, release)
    case 'b':
        EXECUTE_AS(acq_rel, acquire, release)
    default:
        EXECUTE_AS(seq_cst, seq_cst, seq_cst)
    }
}

static void* run(void* argument) {
    const intptr_t me = (intptr_t)argument;
    int values[MOST] = {0};
    int count = 0;
    for (const char* next = programs[me]; *next != 0; next += 4)
        if ((values[count] = execute(next[0], &variables[next[1] - 'x'], next[2], next[3] - '0')) >= 0)
            ++count;
    // The stores that follow are beside the point, so none of the program's may still be buffered.
    pthread_mutex_t own = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&own);
    for (int index = 0; index < count; ++index)
        seen[me][index] = values[index];
    seen_count[me] = count;
    return NULL;
}

int main(int count, char** arguments) {
    pthread_t threads[MOST];
    programs = arguments + 1;
    for (intptr_t me = 0; me < count - 1; ++me)
        pthread_create(&threads[me], NULL, run, (void*)me);
    for (int me = 0; me < count - 1; ++me)
        pthread_join(threads[me], NULL);
    for (int me = 0; me < count - 1; ++me)
        for (int index = 0; index < seen_count[me]; ++index)
            printf("%d ", seen[me][index]);
    printf("| %d %d %d", variables[0], variables[1], variables[2]);
}
