// A random program, from the seed in its argument. Threads hand data over in ways that may or may not order it, and a
// reader looks only in a few schedules, so that a race takes many runs to show.
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

enum { Ticks = 4 };
enum Way { ByFlag, ByFences, ByRelay, ByMutex, ByReadLock, BySemaphore, ByBarrier, Ways };

static struct {
    enum Way way;
    memory_order store_order, load_order;
    int is_flawed;
    int written_byte, read_size, wanted_tick;
} plan;

static _Alignas(8) char data[16];
static atomic_int flag, ticks;
static pthread_mutex_t mutexes[2] = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_MUTEX_INITIALIZER};
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static sem_t semaphore;
static pthread_barrier_t barrier;

static int tick(void) {
    return atomic_fetch_add_explicit(&ticks, 1, memory_order_relaxed);
}

static void* give(void* unused) {
    if (plan.way == ByMutex)
        pthread_mutex_lock(&mutexes[0]);
    if (plan.way == ByReadLock)
        (plan.is_flawed ? pthread_rwlock_rdlock : pthread_rwlock_wrlock)(&rwlock);
    if (plan.way == BySemaphore && plan.is_flawed)
        sem_post(&semaphore);
    data[plan.written_byte] = 1;
    if (plan.way == ByMutex)
        pthread_mutex_unlock(&mutexes[0]);
    else if (plan.way == ByReadLock)
        pthread_rwlock_unlock(&rwlock);
    else if (plan.way == BySemaphore)
        sem_post(&semaphore);
    else if (plan.way == ByBarrier)
        pthread_barrier_wait(&barrier);
    else if (plan.way == ByFences)
        atomic_thread_fence(plan.store_order);
    atomic_store_explicit(&flag, 1,
                          plan.way <= ByRelay && plan.way != ByFences ? plan.store_order : memory_order_relaxed);
    return unused;
}

static void* relay(void* unused) {
    for (int count = 0; count < Ticks; count++)
        tick();
    if (plan.way != ByRelay || atomic_load_explicit(&flag, memory_order_relaxed) == 0)
        return unused;
    if (plan.is_flawed)
        atomic_store_explicit(&flag, 2, memory_order_relaxed);
    else
        atomic_fetch_add_explicit(&flag, 1, memory_order_relaxed);
    return unused;
}

static void* take(void* unused) {
    char copy[sizeof(data)];
    const int first = tick();
    const int second = tick();
    const int looks = first == plan.wanted_tick && second == first + 2 && tick() == second + 2;
    if (plan.way == ByBarrier && !plan.is_flawed)
        pthread_barrier_wait(&barrier);
    if (plan.way == BySemaphore)
        sem_wait(&semaphore);
    if (plan.way == ByMutex)
        pthread_mutex_lock(&mutexes[plan.is_flawed]);
    if (plan.way == ByReadLock)
        pthread_rwlock_rdlock(&rwlock);
    const int is_given = plan.way > ByRelay ||
                         atomic_load_explicit(&flag, plan.way == ByFences ? memory_order_relaxed : plan.load_order);
    if (plan.way == ByFences)
        atomic_thread_fence(plan.load_order);
    if (looks && is_given)
        unused = memchr(memcpy(copy, data, plan.read_size), 2, plan.read_size) != NULL ? data : NULL;
    if (plan.way == ByMutex)
        pthread_mutex_unlock(&mutexes[plan.is_flawed]);
    if (plan.way == ByReadLock)
        pthread_rwlock_unlock(&rwlock);
    if (plan.way == ByBarrier && plan.is_flawed)
        pthread_barrier_wait(&barrier);
    return unused;
}

int main(int count, char** arguments) {
    unsigned seed = count > 1 ? (unsigned)strtoul(arguments[1], NULL, 10) : 0;
    plan.way = (enum Way)(seed % Ways);
    plan.is_flawed = (int)(seed / Ways % 2);
    plan.store_order = rand_r(&seed) % 3 != 0 ? memory_order_release : memory_order_relaxed;
    plan.load_order = rand_r(&seed) % 3 != 0 ? memory_order_acquire : memory_order_relaxed;
    plan.written_byte = rand_r(&seed) % 10;
    plan.read_size = 5 + rand_r(&seed) % 12;
    plan.wanted_tick = 1 + rand_r(&seed) % 2;
    sem_init(&semaphore, 0, 0);
    pthread_barrier_init(&barrier, NULL, 2);
    pthread_t threads[3];
    void* (*const bodies[])(void*) = {give, relay, take};
    for (int thread = 0; thread < 3; thread++)
        pthread_create(&threads[thread], NULL, bodies[thread], NULL);
    for (int thread = 0; thread < 3; thread++)
        pthread_join(threads[thread], NULL);
    return data[plan.written_byte] != 1;
}
