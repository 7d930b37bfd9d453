// Memory from other places than malloc, which two threads then share. Each case passes without unravel.
#define _GNU_SOURCE 1
#include "cases.h"

#include <errno.h>
#include <malloc.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/shm.h>
#include <sys/syscall.h>
#include <unistd.h>

static const size_t page = 4096;
static const size_t mebibyte = (size_t)1 << 20;
static int* shared;

#ifdef LARGE_THREAD_LOCALS
_Thread_local char scratch[24 << 20];
#endif

static void count(void) {
    ++*shared;
}

static void share(void* memory) {
    assert(memory != NULL && memory != MAP_FAILED); // NOLINT(performance-no-int-to-ptr)
    shared = memory;
    const int before = *shared;
    pthread_join(start(count), NULL);
    assert(*shared == before + 1);
}

static char* map(void* hint, size_t size) {
    return mmap(hint, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
}

static void program_break(void) {
    char* first = sbrk(0);
    char* aligned = first + (page - (size_t)first % page);
    assert(brk(aligned + page) == 0 && sbrk(0) == aligned + page);
    *aligned = 1;
    assert(sbrk(-(intptr_t)page) == aligned + page && sbrk((intptr_t)page) == aligned);
    assert(*aligned == 0);
    assert((intptr_t)sbrk(INTPTR_MAX / 2) == -1 && errno == ENOMEM);
    share(aligned);
}

static void remapped(void) {
    char* table = map(NULL, 2 * page);
    *table = 7;
    assert(mremap(table, page, 2 * page, 0) == MAP_FAILED && errno == ENOMEM); // NOLINT(performance-no-int-to-ptr)
    table = mremap(table, page, mebibyte, MREMAP_MAYMOVE);
    table = mremap(table, mebibyte, 2 * mebibyte, MREMAP_MAYMOVE);
    char* next = map(NULL, page);
    table[mebibyte] = 1;
    assert(mremap(table, 2 * mebibyte, page, 0) == table && *table == 7);
    share(table);
    share(next);
}

static void other_sources(void) {
    share(map(NULL, 3072 * mebibyte));
    share(map(map(NULL, page), page));
    share(memset(valloc(page), 0, page));
    // NOLINTNEXTLINE(performance-no-int-to-ptr)
    share((void*)syscall(SYS_mmap, NULL, page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
    const int segment = shmget(IPC_PRIVATE, page, 0600);
    void* attached = shmat(segment, NULL, 0);
    shmctl(segment, IPC_RMID, NULL);
    share(attached);
    *shared = 0;
    shmdt(attached);
}

static void many_mappings(void) {
    char* kept = map(NULL, 64 * mebibyte);
    for (int round = 0; round < 200; ++round) {
        char* passing = map(NULL, 64 * mebibyte);
        share(passing);
        munmap(passing, 64 * mebibyte);
    }
    share(kept);
}

static void protected_after_store(void) {
    share(map(NULL, page));
    int* const memory = shared;
    *memory = 5;
    assert(mprotect(memory, page, PROT_NONE) == 0);
    share(map(NULL, page));
}

static void* fill_stack(void* size) {
    volatile char* deep = alloca((size_t)size);
    deep[0] = 1;
#ifdef LARGE_THREAD_LOCALS
    scratch[0] = scratch[sizeof(scratch) - 1] = 1;
#endif
    return NULL;
}

static void large_stacks(void) {
    pthread_attr_t roomy;
    pthread_attr_init(&roomy);
    pthread_attr_setstacksize(&roomy, 64 * mebibyte);
    void* const most = (void*)(32 * mebibyte); // NOLINT(performance-no-int-to-ptr)
    pthread_t thread;
    share(map(NULL, page));
    assert(pthread_create(&thread, &roomy, fill_stack, most) == 0 && pthread_join(thread, NULL) == 0);
    pthread_setattr_default_np(&roomy);
    assert(pthread_create(&thread, NULL, fill_stack, most) == 0 && pthread_join(thread, NULL) == 0);
}

static void unlimited_stack(void) {
    struct rlimit limit;
    assert(getrlimit(RLIMIT_STACK, &limit) == 0 && limit.rlim_cur == RLIM_INFINITY);
    fill_stack((void*)(100 * mebibyte)); // NOLINT(performance-no-int-to-ptr)
    share(&optind);
    share(calloc(1, sizeof(int)));
}

static void large_block(void) {
    share(calloc(400, mebibyte));
}

MAIN_OF_CASES(CASE(program_break), CASE(remapped), CASE(other_sources), CASE(many_mappings),
              CASE(protected_after_store), CASE(large_stacks), CASE(unlimited_stack), CASE(large_block))
