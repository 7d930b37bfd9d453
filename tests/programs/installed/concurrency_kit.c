// Concurrency Kit's ring, locks and barrier, of which only the last is not inline assembly. With an argument, the
// consumer books without the lock.
#include <assert.h>
#include <ck_barrier.h>
#include <ck_ring.h>
#include <ck_rwlock.h>
#include <ck_spinlock.h>
#include <pthread.h>
#include <stdbool.h>

enum { Slots = 4, Orders = 5 };

static bool is_broken;
static ck_ring_t ring;
static ck_ring_buffer_t slots[Slots];
static ck_spinlock_mcs_t lock = CK_SPINLOCK_MCS_INITIALIZER;
static ck_rwlock_t prices = CK_RWLOCK_INITIALIZER;
static ck_barrier_centralized_t barrier = CK_BARRIER_CENTRALIZED_INITIALIZER;
static int amounts[Orders];
static int price = 1;
static int booked;

static void book(int amount, bool locks) {
    ck_spinlock_mcs_context_t place;
    if (locks)
        ck_spinlock_mcs_lock(&lock, &place);
    booked += amount; // the cause
    if (locks)
        ck_spinlock_mcs_unlock(&lock, &place);
}

static void meet(void) {
    ck_barrier_centralized_state_t state = CK_BARRIER_CENTRALIZED_STATE_INITIALIZER;
    ck_barrier_centralized(&barrier, &state, 2);
}

static void* consume(void* unused) {
    for (int order = 0; order < Orders; order++) {
        int* amount = NULL;
        while (!ck_ring_dequeue_spsc(&ring, slots, &amount))
            ck_pr_stall();
        ck_rwlock_read_lock(&prices);
        assert(price > 0);
        ck_rwlock_read_unlock(&prices);
        book(*amount, !is_broken);
    }
    meet();
    return unused;
}

int main(int count, char** arguments) {
    (void)arguments;
    is_broken = count > 1;
    ck_ring_init(&ring, Slots);
    pthread_t consumer;
    pthread_create(&consumer, NULL, consume, NULL);
    for (int order = 0; order < Orders; order++) {
        amounts[order] = 10;
        while (!ck_ring_enqueue_spsc(&ring, slots, &amounts[order]))
            ck_pr_stall();
        ck_rwlock_write_lock(&prices);
        price++;
        ck_rwlock_write_unlock(&prices);
        book(1, true);
    }
    meet();
    assert(booked == 11 * Orders);
    pthread_join(consumer, NULL);
}
