// Programs at the edges of what 'verify' can follow.
#include "cases.h"

#include <fcntl.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>
#include <unravel.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static atomic_int ticket;
static atomic_int served;

static void print_for_ever(void) {
    for (;;) {
        pthread_mutex_lock(&mutex);
        unravel_enter("desk");
        char* volatile note = malloc(10);
        puts("at the desk");
        free(note);
        unravel_leave("desk");
        pthread_mutex_unlock(&mutex);
    }
}

static void endless(void) {
    run_both(print_for_ever, print_for_ever);
}

static void queue_for_ever(void) {
    for (;;) {
        for (const int own = ticket++; served != own;) {
        }
        ++served;
    }
}

static void growing(void) {
    run_both(queue_for_ever, queue_for_ever);
}

static sem_t done;
static atomic_int pulse;

static void beat(void) {
    for (;;)
        pulse = !pulse;
}

static void report_if_asked(void) {
    if (ticket)
        sem_post(&done);
}

static void missed_beside_heartbeat(void) {
    sem_init(&done, 0, 0);
    start(beat);
    start(report_if_asked);
    ticket = 1;
    sem_wait(&done);
}

static _Thread_local int own_count;
static atomic_int* mapped;

static void count_in_both(void) {
    int* scratch = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    const int uses = ++*scratch + ++own_count;
    assert(uses == 2);
    munmap(scratch, 4096);
    *mapped = *mapped + 1;
}

static void own_memory(void) {
    mapped = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    run_both(count_in_both, count_in_both);
    printf("%d", *mapped + own_count);
}

static void append_to_file(void) {
    const int file = open("log", O_WRONLY | O_APPEND | O_CREAT, 0600);
    ticket = ticket + (int)write(file, "x", 1);
    close(file);
}

static void files(void) {
    unlink("log");
    run_both(append_to_file, append_to_file);
    const off_t size = lseek(open("log", O_RDONLY), 0, SEEK_END);
    assert(size == 2);
}

static void lost_beside_files(void) {
    files();
    assert(ticket == 2);
}

static void look_at_clock(void) {
    served = time(NULL) > 0;
}

static void clock_reader(void) {
    run_both(look_at_clock, look_at_clock);
}

struct pair {
    long first;
    long second;
} shared_pair;

__attribute__((noinline)) struct pair make_pair(long value) {
    return (struct pair){value, value};
}

static void store_pair(void) {
    shared_pair = make_pair(++ticket);
}

static void look_at_pair(void) {
    served = (int)shared_pair.first;
}

static void returned_struct(void) {
    run_both(store_pair, look_at_pair);
}

static volatile int flag;

static void flicker(void) {
    while (!served) {
        flag = 0;
        flag = 1;
    }
}

static void stop_flicker(void) {
    served = flag + 1;
}

static void endless_stores(void) {
    run_both(flicker, stop_flicker);
}

static void raise_member(void) {
    *mapped = 1;
}

// clang gives the member of a local no hook unless it is made to.
static void shared_local(void) {
    static int* volatile box;
    struct {
        int before;
        int value;
    } local = {0, 0};
    box = &local.before;
    mapped = (atomic_int*)(box + 1);
    const pthread_t thread = start(raise_member);
    const int first = local.value;
    sched_yield();
    const int second = local.value;
    pthread_join(thread, NULL);
    printf("%d%d", first, second);
}

MAIN_OF_CASES(CASE(endless), CASE(growing), CASE(missed_beside_heartbeat), CASE(own_memory), CASE(files),
              CASE(lost_beside_files), CASE(clock_reader), CASE(returned_struct), CASE(endless_stores),
              CASE(shared_local))
