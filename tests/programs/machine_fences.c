// Store buffering, mended or not by fences that C does not have: locked instructions and membarrier.
#define _GNU_SOURCE
#include "cases.h"

#include <errno.h>
#include <linux/membarrier.h>
#include <stdatomic.h>
#include <sys/syscall.h>
#include <unistd.h>

static atomic_int flags[3];
static int saw[3];

/// Raises one flag and looks at another, with `between` in between.
#define SIDE(name, own, other, between)                                                                                \
    static void name(void) {                                                                                           \
        int dummy = 0;                                                                                                 \
        long wide = 0;                                                                                                 \
        atomic_store_explicit(&flags[own], 1, memory_order_relaxed);                                                   \
        between;                                                                                                       \
        saw[own] = atomic_load_explicit(&flags[other], memory_order_relaxed);                                          \
        (void)dummy, (void)wide;                                                                                       \
    }

#define DEKKER(name, first, second)                                                                                    \
    SIDE(name##_first, 0, 1, first)                                                                                    \
    SIDE(name##_second, 1, 0, second)                                                                                  \
    static void name(void) {                                                                                           \
        run_both(name##_first, name##_second);                                                                         \
        assert(saw[0] || saw[1]);                                                                                      \
    }

#define ASM(text, ...) __asm__ volatile(text:__VA_ARGS__ : : "memory", "cc")
#define COMPILER_BARRIER ASM("", )

DEKKER(add_and_or, ASM("lock; addl $0,-4(%%rsp)", ), ASM("lock; orl $0, (%%rsp)", ))
DEKKER(one_statement, ASM("lock addl $0,(%%rsp)", ), ASM("lock orq $0x0, 0(%%rsp)", ))
DEKKER(two_lines, ASM("lock\n\taddq $0, -132(%%rsp) # fence", ), ASM("1:\tLOCK ;\n ADDL $0, (%%RSP)", ))
DEKKER(on_dummies, ASM("lock; incl %0", "+m"(dummy)), ASM("xchg %0, %k1", "+m"(dummy), "+r"(wide)))
DEKKER(unlocked, ASM("incl %0", "+m"(dummy)), ASM("lock; orq $0, %0", "+m"(wide)))

/// The hook keeps the registers and the flags, and the instruction still does its work.
static void results(void) {
    long total = 40;
    long added = 2;
    unsigned char carried = 0;
    __asm__ volatile("lock xadd %1, %0; stc; lock; adcq $0, %0; setc %2"
                     : "+m"(total), "+D"(added), "=q"(carried)
                     :
                     : "cc");
    assert(total == 43 && added == 40 && !carried);
}

static void* add_plainly(void* counter) {
    ++*(volatile int*)counter;
    return NULL;
}

static void on_a_shared_local(void) {
    int counter = 0;
    pthread_t thread;
    pthread_create(&thread, NULL, add_plainly, &counter);
    ASM("lock; incl %0", "+m"(counter)); // shared local
    pthread_join(thread, NULL);
    assert(counter == 2);
}

static long membarrier(int command) {
    return syscall(SYS_membarrier, command, 0, 0);
}

static void expedited_membarrier(void) {
    membarrier(MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED);
    const long result = membarrier(MEMBARRIER_CMD_PRIVATE_EXPEDITED);
    assert(result == 0);
}

DEKKER(expedited, COMPILER_BARRIER, expedited_membarrier())
DEKKER(global, COMPILER_BARRIER, membarrier(MEMBARRIER_CMD_GLOBAL))
DEKKER(unregistered, COMPILER_BARRIER, membarrier(MEMBARRIER_CMD_PRIVATE_EXPEDITED))
DEKKER(own_fence_only, COMPILER_BARRIER, atomic_thread_fence(memory_order_seq_cst))

SIDE(early, 0, 1, COMPILER_BARRIER)
SIDE(caller, 1, 2, membarrier(MEMBARRIER_CMD_GLOBAL))
SIDE(late, 2, 0, COMPILER_BARRIER)

/// The two light threads may pass their fences at different moments, so they are not ordered with each other.
static void bystanders(void) {
    const pthread_t thread = start(caller);
    run_both(early, late);
    pthread_join(thread, NULL);
    assert(saw[0] || saw[1] || saw[2]);
}

static int payload;

static void publish(void) {
    payload = 1;
    COMPILER_BARRIER;
    atomic_store_explicit(&flags[0], 1, memory_order_relaxed);
    while (!atomic_load_explicit(&flags[1], memory_order_relaxed)) {
    }
    COMPILER_BARRIER;
    assert(payload == 2);
}

static void answer(void) {
    while (!atomic_load_explicit(&flags[0], memory_order_relaxed)) {
    }
    expedited_membarrier();
    ++payload;
    expedited_membarrier();
    atomic_store_explicit(&flags[1], 1, memory_order_relaxed);
}

static void plain_data(void) {
    run_both(publish, answer);
}

static void commands(void) {
    const int wanted = MEMBARRIER_CMD_GLOBAL | MEMBARRIER_CMD_PRIVATE_EXPEDITED;
    assert((membarrier(MEMBARRIER_CMD_QUERY) & wanted) == wanted);
    assert(membarrier(MEMBARRIER_CMD_PRIVATE_EXPEDITED) == -1 && errno == EPERM);
    assert(membarrier(wanted) == -1 && errno == EINVAL);
    assert(syscall(SYS_membarrier, MEMBARRIER_CMD_GLOBAL, 1, 0) == -1 && errno == EINVAL);
    expedited_membarrier();
}

MAIN_OF_CASES(CASE(add_and_or), CASE(one_statement), CASE(two_lines), CASE(on_dummies), CASE(unlocked), CASE(results),
              CASE(on_a_shared_local), CASE(expedited), CASE(global), CASE(unregistered), CASE(own_fence_only),
              CASE(bystanders), CASE(plain_data), CASE(commands))
