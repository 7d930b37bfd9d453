// Signal handlers and timers that wake threads.
#define _GNU_SOURCE
#include "cases.h"

#include <errno.h>
#include <linux/futex.h>
#include <poll.h>
#include <semaphore.h>
#include <setjmp.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/signalfd.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

static sem_t posted;
static pthread_t main_thread;
static volatile sig_atomic_t is_signalled;
static int ends[2];

static void handle(int signal, void (*handler)(int), int flags) {
    const struct sigaction action = {.sa_handler = handler, .sa_flags = flags};
    sigaction(signal, &action, NULL);
}

static sigset_t block(int signal) {
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, signal);
    pthread_sigmask(SIG_BLOCK, &set, NULL);
    return set;
}

static void post(int signal) {
    (void)signal;
    sem_post(&posted);
}

static void set_flag(int signal) {
    is_signalled = signal;
}

static void await_post(void) {
    while (sem_wait(&posted) != 0) {
    }
}

static void signal_main(void) {
    pthread_kill(main_thread, SIGUSR1);
}

static void signal_process(void) {
    kill(getpid(), SIGUSR1);
}

static void posts_while_joining(void) {
    sem_init(&posted, 0, 0);
    main_thread = pthread_self();
    handle(SIGUSR1, post, SA_RESTART | SA_RESETHAND);
    run_both(await_post, signal_main);
    assert(signal(SIGUSR1, SIG_DFL) == SIG_DFL);
}

static void posts_on_any_thread(void) {
    sem_init(&posted, 0, 0);
    handle(SIGUSR1, post, 0);
    run_both(await_post, signal_process);
}

static void ends_a_spin(void) {
    main_thread = pthread_self();
    handle(SIGUSR1, set_flag, 0);
    const pthread_t sender = start(signal_main);
    while (!is_signalled) {
    }
    pthread_join(sender, NULL);
}

static void ends_masked_waits(void) {
    main_thread = pthread_self();
    handle(SIGUSR1, set_flag, SA_RESTART);
    sigset_t none;
    sigemptyset(&none);
    const sigset_t set = block(SIGUSR1);
    for (int way = 0; way < 4; ++way) {
        is_signalled = 0;
        const pthread_t sender = start(way < 3 ? signal_main : signal_process);
        struct signalfd_siginfo info;
        if (way == 0)
            assert(ppoll(NULL, 0, NULL, &none) == -1 && errno == EINTR && is_signalled);
        else if (way == 1)
            assert(sigsuspend(&none) == -1 && is_signalled);
        else if (way == 2)
            assert(sigwaitinfo(&set, NULL) == SIGUSR1 && !is_signalled);
        else
            assert(read(signalfd(-1, &set, 0), &info, sizeof info) == sizeof info && (pid_t)info.ssi_pid == getpid());
        pthread_join(sender, NULL);
    }
}

static int values[3];
static int values_taken;

static void take_value(int signal, siginfo_t* info, void* context) {
    (void)context;
    assert(signal == SIGRTMIN && info->si_pid == getpid());
    const int index = values_taken;
    values[index] = info->si_value.sival_int;
    values_taken = index + 1;
}

static void queues_in_order(void) {
    const struct sigaction action = {.sa_sigaction = take_value, .sa_flags = SA_SIGINFO};
    sigaction(SIGRTMIN, &action, NULL);
    const sigset_t set = block(SIGRTMIN);
    for (int value = 1; value <= 3; ++value)
        sigqueue(getpid(), SIGRTMIN, (union sigval){value});
    pthread_sigmask(SIG_UNBLOCK, &set, NULL);
    assert(values_taken == 3 && values[0] == 1 && values[1] == 2 && values[2] == 3);
}

static void alarm_interrupts(void) {
    handle(SIGALRM, set_flag, 0);
    assert(pipe(ends) == 0 && alarm(100) == 0 && alarm(0) > 90);
    setitimer(ITIMER_REAL, &(struct itimerval){{0, 50000}, {0, 50000}}, NULL);
    char byte = 0;
    assert(read(ends[0], &byte, 1) == -1 && errno == EINTR && is_signalled == SIGALRM);
    alarm(0);
}

static void post_for_timer(union sigval value) {
    sem_post(value.sival_ptr);
}

static void timers_wake(void) {
    sem_init(&posted, 0, 0);
    handle(SIGUSR2, post, SA_RESTART);
    struct sigevent events[] = {
        {.sigev_notify = SIGEV_THREAD, .sigev_notify_function = post_for_timer, .sigev_value.sival_ptr = &posted},
        {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGUSR2}};
    for (int index = 0; index < 2; ++index) {
        timer_t timer = NULL;
        assert(timer_create(CLOCK_MONOTONIC, &events[index], &timer) == 0);
        assert(timer_settime(timer, 0, &(struct itimerspec){{0, 2000000}, {0, 2000000}}, NULL) == 0);
        for (int tick = 0; tick < 3; ++tick)
            await_post();
        assert(timer_delete(timer) == 0);
    }
}

static void child_ends(void) {
    sem_init(&posted, 0, 0);
    handle(SIGCHLD, post, SA_RESTART);
    if (fork() == 0)
        _exit(0);
    await_post();
    assert(waitpid(-1, NULL, WNOHANG) > 0);
}

static atomic_int was_cleaned_up;

static void leave_thread(int signal) {
    (void)signal;
    pthread_exit(NULL);
}

static void clean_up(void* unused) {
    was_cleaned_up = unused == NULL;
}

static void read_for_ever(void) {
    pthread_cleanup_push(clean_up, NULL);
    sem_post(&posted);
    char byte = 0;
    assert(read(ends[0], &byte, 1) == 1);
    pthread_cleanup_pop(0);
}

static void exits_from_handler(void) {
    sem_init(&posted, 0, 0);
    handle(SIGUSR1, leave_thread, 0);
    assert(pipe(ends) == 0);
    const pthread_t reader = start(read_for_ever);
    await_post();
    pthread_kill(reader, SIGUSR1);
    pthread_join(reader, NULL);
    assert(was_cleaned_up);
}

static sigjmp_buf way_out;
int counter;

static void jump_out(int signal) {
    siglongjmp(way_out, signal);
}

static void count(void) {
    counter++;
}

static void races_after_jump(void) {
    sem_init(&posted, 0, 0);
    handle(SIGALRM, jump_out, 0);
    if (sigsetjmp(way_out, 1) == 0) {
        ualarm(20000, 0);
        sem_wait(&posted);
    }
    const pthread_t other = start(count);
    count();
    pthread_join(other, NULL);
}

static atomic_int word;

static long use_futex(int operation, int value) {
    return syscall(SYS_futex, &word, operation, value, NULL, NULL, 0);
}

static void jumps_out_of_futex(void) {
    handle(SIGALRM, jump_out, 0);
    if (sigsetjmp(way_out, 1) == 0) {
        ualarm(50000, 0);
        use_futex(FUTEX_WAIT_PRIVATE, 0);
    }
    assert(use_futex(FUTEX_WAKE_PRIVATE, 1) == 0);
    handle(SIGALRM, set_flag, 0);
    ualarm(50000, 50000);
    assert(use_futex(FUTEX_WAIT_PRIVATE, 0) == -1 && errno == EINTR);
    alarm(0);
}

static void alarm_ends_wait_for_child(void) {
    handle(SIGALRM, set_flag, 0);
    assert(pipe(ends) == 0);
    const pid_t child = fork();
    char byte = 0;
    if (child == 0)
        _exit(close(ends[1]) + (int)read(ends[0], &byte, 1));
    setitimer(ITIMER_REAL, &(struct itimerval){{0, 20000}, {0, 20000}}, NULL);
    assert(waitpid(child, NULL, 0) == -1 && errno == EINTR);
    alarm(0);
}

static void ends_with_alarm_set(void) {
    handle(SIGALRM, jump_out, 0);
    alarm(1000);
    pthread_exit(NULL);
}

static void count_signal(int signal) {
    counter += signal == SIGRTMIN;
}

static void counts_each_signal(void) {
    sem_init(&posted, 0, 0);
    handle(SIGRTMIN, count_signal, 0);
    const pthread_t taker = start(await_post);
    for (int sent = 0; sent < 20; ++sent)
        pthread_kill(taker, SIGRTMIN);
    sem_post(&posted);
    pthread_join(taker, NULL);
    assert(counter == 20);
}

static void races_after_fault(void) {
    handle(SIGSEGV, jump_out, 0);
    volatile int* const forbidden = mmap(NULL, sizeof *forbidden, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (sigsetjmp(way_out, 1) == 0)
        *forbidden = 1;
    run_both(count, count);
}

static void report_and_die(int number) {
    assert(write(STDERR_FILENO, "dying\n", 6) == 6);
    signal(number, SIG_DFL);
    raise(number);
}

static int* volatile nowhere;

static void crashes_with_handler(void) {
    handle(SIGSEGV, report_and_die, 0);
    run_both(count, count);
    *nowhere = counter;
}

static int bell;

static void ring_unless_late(void) {
    if (counter++ == 1)
        eventfd_write(bell, 1);
}

static void loses_wakeup(void) {
    handle(SIGTERM, set_flag, 0);
    const sigset_t set = block(SIGINT);
    const int poller = epoll_create1(0);
    bell = eventfd(0, 0);
    struct epoll_event event = {.events = EPOLLIN};
    epoll_ctl(poller, EPOLL_CTL_ADD, bell, &event);
    epoll_ctl(poller, EPOLL_CTL_ADD, signalfd(-1, &set, 0), &event);
    run_both(ring_unless_late, ring_unless_late);
    epoll_wait(poller, &event, 1, -1);
}

MAIN_OF_CASES(CASE(posts_while_joining), CASE(posts_on_any_thread), CASE(ends_a_spin), CASE(ends_masked_waits),
              CASE(queues_in_order), CASE(alarm_interrupts), CASE(timers_wake), CASE(child_ends),
              CASE(exits_from_handler), CASE(races_after_jump), CASE(crashes_with_handler),
              CASE(alarm_ends_wait_for_child), CASE(ends_with_alarm_set), CASE(counts_each_signal),
              CASE(races_after_fault), CASE(jumps_out_of_futex), CASE(loses_wakeup))
