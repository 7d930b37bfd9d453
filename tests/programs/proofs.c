// Programs that a search can only judge if it checks races and lifetimes in every state. The argument chooses one.
#include <assert.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

static atomic_int turn, stage;
static volatile int payload;
static long table[600];
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static sem_t done;
static int* _Atomic block;
static memory_order giving = memory_order_release;

static void run_both(void* (*first)(void*), void* (*second)(void*)) {
    pthread_t other;
    pthread_create(&other, NULL, first, NULL);
    second(NULL);
    pthread_join(other, NULL);
}

static void* publish(void* unused) {
    payload = 1;
    for (size_t index = 0; index < sizeof table / sizeof *table; ++index)
        table[index] = 1;
    puts("published");
    if (giving == memory_order_release)
        atomic_store_explicit(&turn, 1, memory_order_release);
    else
        atomic_store_explicit(&turn, 1, memory_order_relaxed); // weak store
    return unused;
}

static void* consume(void* unused) {
    if (atomic_load_explicit(&turn, memory_order_acquire) == 0)
        return unused;
    puts("consuming");
    assert(payload == 1 && table[599] == 1);
    return unused;
}

/// It races in one schedule only: when each of its looks comes just after the other thread's step.
static void* step_on(void* unused) {
    for (int step = 1; step <= 6; ++step)
        stage = step;
    payload = 1;
    return unused;
}

static void* follow_steps(void* unused) {
    for (int step = 1; step <= 6; ++step)
        if (stage != step)
            return unused;
    payload = 2;
    return unused;
}

static void* count_under_spin_lock(void* unused) {
    for (int round = 0; round < 2; ++round) {
        while (atomic_exchange_explicit(&turn, 1, memory_order_acquire) != 0)
            while (atomic_load_explicit(&turn, memory_order_relaxed) != 0) {
            }
        ++payload;
        atomic_store_explicit(&turn, 0, memory_order_release);
    }
    return unused;
}

static void* count_under_strong_lock(void* unused) {
    while (atomic_exchange(&turn, 1) != 0)
        atomic_thread_fence(memory_order_seq_cst);
    ++payload;
    atomic_store_explicit(&turn, 0, memory_order_release);
    return unused;
}

static void* flag_then_lock(void* unused) {
    turn = 1;
    pthread_mutex_lock(&mutex);
    pthread_mutex_unlock(&mutex);
    return unused;
}

static void* destroy_mutex_on_flag(void* unused) {
    if (turn == 1)
        pthread_mutex_destroy(&mutex);
    return unused;
}

static void* flag_then_post(void* unused) {
    turn = 1;
    sem_post(&done);
    return unused;
}

static void* destroy_semaphore_on_flag(void* unused) {
    if (turn == 1)
        sem_destroy(&done);
    return unused;
}

static void* wait_for_stage(void* unused) {
    pthread_mutex_lock(&mutex);
    while (stage == 0)
        pthread_cond_wait(&changed, &mutex);
    pthread_mutex_unlock(&mutex);
    return unused;
}

static void* destroy_condition(void* unused) {
    stage = 1;
    pthread_cond_destroy(&changed);
    return unused;
}

/// POSIX allows this once every waiter has been woken.
static void* wake_then_renew(void* unused) {
    pthread_mutex_lock(&mutex);
    stage = 1;
    pthread_cond_broadcast(&changed);
    pthread_mutex_unlock(&mutex);
    pthread_cond_destroy(&changed);
    pthread_cond_init(&changed, NULL);
    pthread_cond_signal(&changed);
    return unused;
}

static void* free_block(void* unused) {
    free(atomic_exchange(&block, NULL));
    return unused;
}

static void* expect_new_address(void* unused) {
    const int* old = block;
    int* fresh = malloc(sizeof *fresh);
    assert(fresh != old);
    free(fresh);
    return unused;
}

static void* read_mapping(void* unused) {
    if (turn == 0)
        payload = *block;
    return unused;
}

static void* unmap(void* unused) {
    turn = 1;
    munmap(block, 4096);
    return unused;
}

static char message[400];

static void* flag_then_format(void* unused) {
    turn = 1;
    const int length = snprintf(message, sizeof message, "%0*d", 500, 7);
    assert(length == 500 && strlen(message) == sizeof message - 1);
    return unused;
}

static void* expect_message(void* unused) {
    assert(turn == 0 || message[0] == '0');
    return unused;
}

int main(int count, char** arguments) {
    const struct {
        const char* name;
        void* (*first)(void*);
        void* (*second)(void*);
    } cases[] = {{"released", publish, consume},
                 {"relaxed", publish, consume},
                 {"rare_race", step_on, follow_steps},
                 {"spin_lock", count_under_spin_lock, count_under_spin_lock},
                 {"strong_lock", count_under_strong_lock, count_under_strong_lock},
                 {"dead_mutex", flag_then_lock, destroy_mutex_on_flag},
                 {"dead_semaphore", flag_then_post, destroy_semaphore_on_flag},
                 {"busy_condition", wait_for_stage, destroy_condition},
                 {"renewed_condition", wait_for_stage, wake_then_renew},
                 {"same_address", free_block, expect_new_address},
                 {"formatted", flag_then_format, expect_message},
                 {"unmapped", read_mapping, unmap}};
    const char* name = count > 1 ? arguments[1] : "";
    sem_init(&done, 0, 0);
    giving = strcmp(name, "relaxed") == 0 ? memory_order_relaxed : giving;
    block = strcmp(name, "unmapped") == 0 ? mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)
                                          : malloc(sizeof(int));
    for (size_t index = 0; index < sizeof cases / sizeof *cases; ++index) {
        if (strcmp(cases[index].name, name) == 0) {
            run_both(cases[index].first, cases[index].second);
            return 0;
        }
    }
    return 2;
}
