// Correct programs that wait where no hook sees it.
#include "cases.h"

static int data;
static int word;

static void add_under_assembly_lock(void) {
    for (int held = 1; held;) // NOLINT(bugprone-infinite-loop): the assembly sets it
        __asm__ volatile("xchg %0, %1" : "+r"(held), "+m"(word) : : "memory");
    ++data;
    __asm__ volatile("movl $0, %0" : "=m"(word) : : "memory");
}

static void assembly(void) {
    run_both(add_under_assembly_lock, add_under_assembly_lock);
    assert(data == 2);
}

static void openmp(void) {
#ifdef _OPENMP
#pragma omp parallel num_threads(2)
#pragma omp critical
#endif
    ++data;
    assert(data == 2);
}

MAIN_OF_CASES(CASE(assembly), CASE(openmp))
