// Loads, stores and locks in inline assembly.
#include "cases.h"

#include <linux/futex.h>
#include <stdint.h>
#include <sys/syscall.h>

// NOLINTBEGIN(readability-non-const-parameter,bugprone-infinite-loop): the assembly writes them
static int load(const int* word) {
    int value = 0;
    __asm__ volatile("movl %1, %0" : "=r"(value) : "m"(*word) : "memory");
    return value;
}

static void store(int* word, int value) {
    __asm__ volatile("movl %1, %0" : "=m"(*word) : "r"(value) : "memory");
}

static int exchange(volatile int* word, int value) {
    __asm__ volatile("xchg %0, %1" : "+r"(value), "+m"(*word) : : "memory");
    return value;
}

static int data;
static int word;
static int other_word;
static volatile int volatile_word;

static void add_under_lock(void) {
    while (exchange(&word, 1) != 0)
        __asm__ volatile("rep; nop");
    ++data;
    store(&word, 0);
}

static void add_under_lock_with_volatile_release(void) {
    while (exchange(&volatile_word, 1) != 0) {
    }
    ++data;
    __asm__ volatile("" : : : "memory");
    volatile_word = 0;
}

/// The bit lies two words past the operand, and the whole loop is one statement.
static void add_under_bit_lock(void) {
    static int bits[4];
    __asm__ volatile("1: lock\n btsl %1, %0\n jc 1b" : "+m"(bits[0]) : "r"(70) : "memory", "cc");
    ++data;
    __asm__ volatile("lock btrl $6, %0" : "+m"(bits[2]) : : "memory", "cc");
}

static void add_under_lock_in_intel_syntax(void) {
    __asm__ volatile(".intel_syntax noprefix\n"
                     "2: mov eax, 1\n xchg eax, dword ptr [rdi]\n test eax, eax\n jnz 2b\n"
                     ".att_syntax"
                     :
                     : "D"(&word)
                     : "eax", "memory", "cc");
    ++data;
    store(&word, 0);
}

static void futex(int* place, int operation, int value) {
    long result = SYS_futex;
    register long timeout __asm__("r10") = 0;
    __asm__ volatile("syscall"
                     : "+a"(result)
                     : "D"(place), "S"(operation), "d"(value), "r"(timeout)
                     : "rcx", "r11", "memory");
    assert(result >= -4095);
}

static void add_under_futex(void) {
    while (exchange(&word, 1) != 0)
        futex(&word, FUTEX_WAIT_PRIVATE, 1);
    ++data;
    exchange(&word, 0);
    futex(&word, FUTEX_WAKE_PRIVATE, 1);
}

static void add_under_broken_lock(void) {
    while (load(&word) != 0) {
    }
    store(&word, 1);
    ++data;
    store(&word, 0);
}

static void add_in_one_instruction(void) {
    __asm__ volatile("incl %0" : "+m"(data) : : "cc");
}

static void add_with_lock_prefix(void) {
    __asm__ volatile("lock; incl %0" : "+m"(data) : : "cc");
}

static void add_to_pair(void) {
    static _Alignas(16) uint64_t pair[2];
    uint64_t low = 0;
    uint64_t high = 0;
    for (char is_done = 0; !is_done;)
        __asm__ volatile("lock cmpxchg16b %0; setz %1"
                         : "+m"(pair), "=q"(is_done), "+a"(low), "+d"(high)
                         : "b"(low + 1), "c"(high + 2)
                         : "cc");
    assert(high == 2 * low);
    add_with_lock_prefix();
}

#define ADDS_TWICE(function)                                                                                           \
    static void twice_##function(void) {                                                                               \
        run_both(function, function);                                                                                  \
        assert(data == 2);                                                                                             \
    }

ADDS_TWICE(add_under_lock)
ADDS_TWICE(add_under_lock_with_volatile_release)
ADDS_TWICE(add_under_bit_lock)
ADDS_TWICE(add_under_lock_in_intel_syntax)
ADDS_TWICE(add_under_futex)
ADDS_TWICE(add_under_broken_lock)
ADDS_TWICE(add_in_one_instruction)
ADDS_TWICE(add_with_lock_prefix)
ADDS_TWICE(add_to_pair)

static void publish(void) {
    data = 1;
    __asm__ volatile("sfence" : : : "memory");
    store(&word, 1);
}

static void consume(void) {
    if (load(&word) == 1)
        assert(data == 1);
}

static void message_passing(void) {
    run_both(publish, consume);
}

static int seen[2];

static void store_then_load_other(void) {
    store(&word, 1);
    seen[0] = load(&other_word);
}

static void store_other_then_load(void) {
    store(&other_word, 1);
    seen[1] = load(&word);
}

static void store_buffering(void) {
    run_both(store_then_load_other, store_other_then_load);
    assert(seen[0] + seen[1] != 0);
}

static char bytes[32];

static void fill(void) {
    void* to = bytes;
    size_t count = sizeof(bytes);
    __asm__ volatile("rep stosb" : "+D"(to), "+c"(count) : "a"(7) : "memory");
}

static void read_last_byte(void) {
    data = (unsigned char)bytes[sizeof(bytes) - 1];
}

static void racing_string(void) {
    run_both(fill, read_last_byte);
}

static void wait_for_ever(void) {
    while (load(&word) == 0)
        __asm__ volatile("pause");
}
// NOLINTEND(readability-non-const-parameter,bugprone-infinite-loop)

MAIN_OF_CASES(CASE(twice_add_under_lock), CASE(twice_add_under_lock_with_volatile_release),
              CASE(twice_add_under_bit_lock), CASE(twice_add_under_lock_in_intel_syntax), CASE(twice_add_under_futex),
              CASE(twice_add_under_broken_lock), CASE(twice_add_in_one_instruction), CASE(twice_add_with_lock_prefix),
              CASE(twice_add_to_pair), CASE(message_passing), CASE(store_buffering), CASE(racing_string),
              CASE(wait_for_ever))
