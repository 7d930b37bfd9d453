// Correct programs with too many schedules to try one by one.
// Usage: real_size pairs|workers|readers|private
#include <assert.h>
#include <pthread.h>
#include <string.h>

enum { PAIRS = 4, ITEMS = 3, WORKERS = 12, READERS = 8, SORTERS = 3, ROUNDS = 3, OWN_ITEMS = 200000 };

static pthread_t threads[WORKERS];
static int numbers[WORKERS];
static int thread_count;

/// Each thread has an argument of its own, so that none is another's twin.
static void start(void* (*routine)(void*), int number) {
    numbers[thread_count] = number;
    pthread_create(&threads[thread_count], NULL, routine, &numbers[thread_count]);
    ++thread_count;
}

static struct mailbox {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    int item;
} mailboxes[PAIRS];

static void exchange(struct mailbox* box, int is_producer) {
    for (int item = 1; item <= ITEMS; ++item) {
        pthread_mutex_lock(&box->lock);
        while ((box->item != 0) == is_producer)
            pthread_cond_wait(&box->changed, &box->lock);
        assert(is_producer || box->item == item);
        box->item = is_producer ? item : 0;
        pthread_cond_signal(&box->changed);
        pthread_mutex_unlock(&box->lock);
    }
}

static void* produce_or_consume(void* number) {
    exchange(&mailboxes[*(int*)number / 2], *(int*)number % 2);
    return NULL;
}

static pthread_mutex_t total_lock = PTHREAD_MUTEX_INITIALIZER;
static long total;

static void add(long amount) {
    pthread_mutex_lock(&total_lock);
    total += amount;
    pthread_mutex_unlock(&total_lock);
}

static void* add_own_number(void* number) {
    add(*(int*)number);
    return NULL;
}

static pthread_rwlock_t range_lock = PTHREAD_RWLOCK_INITIALIZER;
static volatile int low, high;

static void* read_or_write(void* number) {
    if (*(int*)number == READERS) {
        pthread_rwlock_wrlock(&range_lock);
        low = high = 1;
    } else {
        pthread_rwlock_rdlock(&range_lock);
        assert(low == high);
    }
    pthread_rwlock_unlock(&range_lock);
    return NULL;
}

static volatile int own_items[SORTERS][OWN_ITEMS];

static void* work_alone(void* number) {
    volatile int* items = own_items[*(int*)number];
    for (int round = 0; round < ROUNDS; ++round) {
        for (int index = 0; index < OWN_ITEMS; ++index)
            items[index] = items[index] + index;
        add(1);
    }
    return NULL;
}

int main(int count, char** words) {
    static const struct {
        const char* name;
        void* (*routine)(void*);
        int threads;
        long total;
    } shapes[] = {{"pairs", produce_or_consume, 2 * PAIRS, 0},
                  {"workers", add_own_number, WORKERS, WORKERS * (WORKERS - 1) / 2},
                  {"readers", read_or_write, READERS + 1, 0},
                  {"private", work_alone, SORTERS, (long)SORTERS * ROUNDS}};
    for (size_t shape = 0; count > 1 && shape < sizeof shapes / sizeof *shapes; ++shape) {
        if (strcmp(shapes[shape].name, words[1]) != 0)
            continue;
        for (int number = 0; number < shapes[shape].threads; ++number)
            start(shapes[shape].routine, number);
        for (int index = 0; index < thread_count; ++index)
            pthread_join(threads[index], NULL);
        assert(total == shapes[shape].total);
        return 0;
    }
    return 2;
}
