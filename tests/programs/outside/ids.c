// Uses the program's own ids in every way that could harm another process if they were a stranger's.
#define _GNU_SOURCE
#include "../cases.h"

#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <time.h>
#include <unistd.h>

static _Thread_local volatile sig_atomic_t signals_taken;

static void on_signal(int signal) {
    signals_taken += signal == SIGUSR1;
}

static long by_instruction(long number, long first, long second, long third) {
    __asm__ volatile("syscall" : "+a"(number) : "D"(first), "S"(second), "d"(third) : "rcx", "r11", "memory");
    return number;
}

static void use_ids_of_thread(void) {
    const pid_t self = gettid();
    cpu_set_t processors;
    struct sched_param setting = {0};
    assert(sched_getaffinity(self, sizeof processors, &processors) == 0);
    const int all = CPU_COUNT(&processors);
    assert(pthread_getaffinity_np(pthread_self(), sizeof processors, &processors) == 0 &&
           CPU_COUNT(&processors) == all);
    assert(sched_getparam(self, &setting) == 0 && sched_setscheduler(self, SCHED_BATCH, &setting) == 0);
    assert(sched_getscheduler(0) == SCHED_BATCH);
    assert(setpriority(PRIO_PROCESS, self, 18) == 0 && getpriority(PRIO_PROCESS, 0) == 18);
    assert(tgkill(getpid(), self, SIGUSR1) == 0 && syscall(SYS_tkill, self, SIGUSR1) == 0 && signals_taken == 2);

    char path[64];
    snprintf(path, sizeof path, "/proc/%d/task/%d/comm", getpid(), self);
    const int name = open(path, O_WRONLY);
    assert(name >= 0 && write(name, "renamed", 7) == 7);
}

static void own_ids(void) {
    signal(SIGUSR1, on_signal);
    pthread_join(start(use_ids_of_thread), NULL);
    use_ids_of_thread();

    const pid_t self = getpid();
    struct rlimit files = {99, 99};
    assert(prlimit(self, RLIMIT_NOFILE, &files, NULL) == 0 && getrlimit(RLIMIT_NOFILE, &files) == 0 &&
           files.rlim_cur == 99);
    assert(getpgid(self) == getpgrp() && getsid(self) == getsid(0));
    int from = 7;
    int to = 0;
    const ssize_t copied =
        process_vm_readv(self, &(struct iovec){&to, sizeof to}, 1, &(struct iovec){&from, sizeof from}, 1, 0);
    assert(copied < 0 ? errno != ESRCH && errno != EFAULT : to == 7);
    clockid_t clock = 0;
    struct timespec time;
    assert(clock_getcpuclockid(self, &clock) == 0 && clock_gettime(clock, &time) == 0);
    const int device = open("/dev/null", O_RDONLY);
    assert(fcntl(device, F_SETOWN, self) == 0 && fcntl(device, F_GETOWN) == self);

    assert(by_instruction(SYS_setpriority, PRIO_PROCESS, self, 19) == 0);
    signal(SIGUSR2, SIG_IGN);
    assert(by_instruction(SYS_kill, self, SIGUSR2, 0) == 0 && kill(self, SIGUSR2) == 0);
    char text[64];
    snprintf(text, sizeof text, "/proc/%d/oom_score_adj", self);
    const int score = (int)by_instruction(SYS_open, (long)text, O_WRONLY, 0);
    assert(score >= 0 && by_instruction(SYS_write, score, (long)"900", 3) == 3);
    assert(system("kill -USR2 $PPID") == 0);
}

// The file "other" has the id of a process that the test has started.
static void slow_another(void) {
    char text[32] = "";
    assert(read(open("other", O_RDONLY), text, sizeof text - 1) > 0);
    const pid_t other = (pid_t)strtol(text, NULL, 10);
    assert(setpriority(PRIO_PROCESS, other, getpriority(PRIO_PROCESS, other) + 1) == 0);
}

MAIN_OF_CASES(CASE(own_ids), CASE(slow_another))
