// Every futex operation. Each case passes on Linux itself, but for those that are named after a deadlock.
#define _GNU_SOURCE 1
#include "cases.h"

#include <errno.h>
#include <limits.h>
#include <linux/futex.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdint.h>
#include <sys/syscall.h>
#include <unistd.h>

static atomic_int word, other, woken;
static int guarded;

/// Returns a negated errno value, as the kernel does.
static long futex(void* at, int operation, long value, long time_or_count, void* second, long last) {
    const long result = syscall(SYS_futex, at, operation | FUTEX_PRIVATE_FLAG, value, time_or_count, second, last);
    return result < 0 ? -errno : result;
}

static long wake(void* at, int most) {
    return futex(at, FUTEX_WAKE, most, 0, NULL, 0);
}

/// Moving the waiters to where they are counts them.
static void await_waiters(atomic_int* at, int count) {
    while (futex(at, FUTEX_REQUEUE, 0, INT_MAX, at, 0) != count)
        sched_yield();
}

static void wait_for_bits(int bits) {
    assert(futex(&word, FUTEX_WAIT_BITSET, 0, 0, NULL, bits) == 0);
    woken += bits;
}

static void wait_for_1(void) {
    wait_for_bits(1);
}

static void wait_for_2(void) {
    wait_for_bits(2);
}

static void bitsets(void) {
    const pthread_t first = start(wait_for_1);
    const pthread_t second = start(wait_for_2);
    await_waiters(&word, 2);
    assert(futex(&word, FUTEX_WAKE_BITSET, INT_MAX, 0, NULL, 4) == 0);
    assert(syscall(SYS_futex, &word, FUTEX_WAKE, INT_MAX, 0, NULL, 0) == 0);
    assert(futex(&word, FUTEX_WAKE_BITSET, INT_MAX, 0, NULL, 6) == 1);
    pthread_join(second, NULL);
    assert(woken == 2);
    assert(wake(&word, 2) == 1);
    pthread_join(first, NULL);
}

static void move_two_of_three(int wakes_the_rest) {
    const pthread_t threads[] = {start(wait_for_1), start(wait_for_1), start(wait_for_1)};
    await_waiters(&word, 3);
    assert(futex(&word, FUTEX_CMP_REQUEUE, 1, INT_MAX, &other, 1) == -EAGAIN);
    assert(futex(&word, FUTEX_CMP_REQUEUE, 1, INT_MAX, &other, 0) == 3);
    assert(wake(&word, INT_MAX) == 0 && woken <= 1);
    if (wakes_the_rest)
        assert(wake(&other, INT_MAX) == 2);
    for (int index = 0; index < 3; ++index)
        pthread_join(threads[index], NULL);
}

static void requeue(void) {
    move_two_of_three(1);
}

static void deadlock_after_requeue(void) {
    move_two_of_three(0);
}

static void wake_op(void) {
    const pthread_t waiter = start(wait_for_1);
    await_waiters(&word, 1);
    assert(futex(&other, FUTEX_WAKE_OP, 1, 1, &word, FUTEX_OP(FUTEX_OP_ADD, 0xffd, FUTEX_OP_CMP_NE, 0)) == 0);
    assert(word == -3);
    const unsigned clear_first_bit = FUTEX_OP((0U | FUTEX_OP_ANDN | FUTEX_OP_OPARG_SHIFT), 0, FUTEX_OP_CMP_LT, 0);
    assert(futex(&other, FUTEX_WAKE_OP, 1, 1, &word, clear_first_bit) == 1);
    assert(word == -4);
    pthread_join(waiter, NULL);
}

static void lock(atomic_int* at) {
    int expected = 0;
    if (!atomic_compare_exchange_strong(at, &expected, gettid()))
        assert(futex(at, FUTEX_LOCK_PI, 0, 0, NULL, 0) == 0);
    assert((*at & FUTEX_TID_MASK) == gettid());
}

static void unlock(atomic_int* at) {
    int expected = gettid();
    if (!atomic_compare_exchange_strong(at, &expected, 0))
        assert(futex(at, FUTEX_UNLOCK_PI, 0, 0, NULL, 0) == 0);
}

static void count_under_lock(void) {
    lock(&other);
    ++guarded;
    unlock(&other);
}

static void inheriting_lock(void) {
    const pthread_t threads[] = {start(count_under_lock), start(count_under_lock)};
    count_under_lock();
    pthread_join(threads[0], NULL);
    pthread_join(threads[1], NULL);
    assert(guarded == 3 && other == 0);
}

static void fail_to_lock(void) {
    const struct timespec long_ago = {1, 0};
    assert(futex(&other, FUTEX_TRYLOCK_PI, 0, 0, NULL, 0) == -EAGAIN);
    assert(futex(&other, FUTEX_UNLOCK_PI, 0, 0, NULL, 0) == -EPERM);
    assert(futex(&other, FUTEX_LOCK_PI, 0, (long)&long_ago, NULL, 0) == -ETIMEDOUT);
}

static void hand_over(void) {
    lock(&other);
    const pthread_t heir = start(count_under_lock);
    while ((other & FUTEX_WAITERS) == 0)
        sched_yield();
    unlock(&other);
    lock(&other);
    assert(guarded == 1);
    assert(futex(&other, FUTEX_LOCK_PI, 0, 0, NULL, 0) == -EDEADLK);
    pthread_join(heir, NULL);
    pthread_join(start(fail_to_lock), NULL);
}

static void wait_and_lock(void) {
    assert(futex(&word, FUTEX_WAIT_REQUEUE_PI, 0, 0, &other, 0) == 0);
    assert((other & FUTEX_TID_MASK) == gettid());
    unlock(&other);
}

static void requeue_to_lock(void) {
    const pthread_t waiter = start(wait_and_lock);
    while (futex(&word, FUTEX_CMP_REQUEUE_PI, 1, INT_MAX, &other, 0) != 1)
        sched_yield();
    pthread_join(waiter, NULL);
}

static void wait_at_both(void) {
    enum { FUTEX_WAITV_CALL = 449, PRIVATE_32_BITS = FUTEX_PRIVATE_FLAG | 2 };
    const struct {
        uint64_t expected;
        void* word;
        uint64_t flags;
    } both[] = {{0, &word, PRIVATE_32_BITS}, {0, &other, PRIVATE_32_BITS}};
    const long index = syscall(FUTEX_WAITV_CALL, both, 2, 0, NULL, 0);
    // Linux has had the call since 5.16.
    assert(index == 1 || (index == -1 && (errno == EAGAIN || errno == ENOSYS)));
}

static void wake_second(void) {
    other = 1;
    wake(&other, 1);
}

static void several_words(void) {
    run_both(wait_at_both, wake_second);
    assert(wake(&word, 1) == 0);
}

static void errors(void) {
    const struct timespec moment = {0, 1000};
    const struct timespec negative = {-1, 0};
    assert(futex(&word, FUTEX_WAIT, 1, 0, NULL, 0) == -EAGAIN);
    assert(futex(&word, FUTEX_WAIT, 0, (long)&moment, NULL, 0) == -ETIMEDOUT);
    assert(futex(&word, FUTEX_WAIT_BITSET | FUTEX_CLOCK_REALTIME, 0, (long)&moment, NULL, 1) == -ETIMEDOUT);
    assert(futex(&word, FUTEX_WAIT, 0, (long)&negative, NULL, 0) == -EINVAL);
    assert(futex(&word, FUTEX_WAIT_BITSET, 0, (long)&negative, NULL, 1) == -EINVAL);
    assert(futex(&word, FUTEX_WAIT_BITSET, 0, 0, NULL, 0) == -EINVAL);
    assert(futex(&word, FUTEX_WAKE_BITSET, 1, 0, NULL, 0) == -EINVAL);
    assert(futex(&word, FUTEX_REQUEUE, -1, 0, &other, 0) == -EINVAL);
    assert(futex((char*)&word + 1, FUTEX_WAIT, 0, 0, NULL, 0) == -EINVAL);
    assert(futex(NULL, FUTEX_WAIT, 0, 0, NULL, 0) == -EFAULT);
    assert(futex(&word, FUTEX_WAKE | FUTEX_CLOCK_REALTIME, 1, 0, NULL, 0) == -ENOSYS);
    assert(futex(&word, 99, 0, 0, NULL, 0) == -ENOSYS);
    word = FUTEX_TID_MASK;
    assert(futex(&word, FUTEX_LOCK_PI, 0, 0, NULL, 0) == -ESRCH);
}

MAIN_OF_CASES(CASE(bitsets), CASE(requeue), CASE(deadlock_after_requeue), CASE(wake_op), CASE(inheriting_lock),
              CASE(hand_over), CASE(requeue_to_lock), CASE(several_words), CASE(errors))
