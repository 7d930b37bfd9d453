// Threads that wait for each other through the kernel. All cases but the last are correct.
#define _GNU_SOURCE
#include "cases.h"

#include <netinet/in.h>
#include <poll.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <sys/timerfd.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MORE_THAN_A_PIPE_HOLDS = 150000 };

static int data;
static int ends[2];

static void fill_pipe(void) {
    static const char zeros[MORE_THAN_A_PIPE_HOLDS];
    data = 1;
    const ssize_t written = write(ends[1], zeros, sizeof(zeros));
    assert(written == sizeof(zeros));
    close(ends[1]);
}

static void drain_pipe(void) {
    char bytes[30000];
    long total = 0;
    for (ssize_t count; (count = read(ends[0], bytes, sizeof(bytes))) > 0;)
        total += count;
    assert(total == MORE_THAN_A_PIPE_HOLDS && data == 1);
}

static void full_pipe(void) {
    const int status = pipe(ends);
    assert(status == 0);
    run_both(fill_pipe, drain_pipe);
}

static void ring(void) {
    data = 1;
    eventfd_write(ends[0], 1);
}

static void await_bell_and_timer(void) {
    const int epoll = epoll_create1(0);
    for (int index = 0; index < 2; ++index)
        epoll_ctl(epoll, EPOLL_CTL_ADD, ends[index], &(struct epoll_event){EPOLLIN, {.fd = ends[index]}});
    for (int heard = 0; heard < 2; ++heard) {
        struct epoll_event event;
        eventfd_t count = 0;
        epoll_wait(epoll, &event, 1, -1);
        eventfd_read(event.data.fd, &count);
        assert(count == 1);
    }
    assert(data == 1);
}

static void epoll_and_timer(void) {
    ends[0] = eventfd(0, 0);
    ends[1] = timerfd_create(CLOCK_MONOTONIC, 0);
    timerfd_settime(ends[1], 0, &(struct itimerspec){.it_value = {0, 3000000}}, NULL);
    run_both(ring, await_bell_and_timer);
}

static struct sockaddr_in address = {.sin_family = AF_INET};

static void serve(void) {
    const int peer = accept(ends[0], NULL, NULL);
    char byte = 0;
    poll(&(struct pollfd){peer, POLLIN, 0}, 1, -1);
    recv(peer, &byte, 1, 0);
    data += byte;
    close(peer);
}

static void call(void) {
    const int own = socket(AF_INET, SOCK_STREAM, 0);
    const int status = connect(own, (struct sockaddr*)&address, sizeof(address));
    data = 1;
    char byte = 2;
    send(own, &byte, 1, 0);
    const ssize_t count = recv(own, &byte, 1, 0);
    assert(status == 0 && count == 0 && data == 3);
}

static void loopback(void) {
    socklen_t size = sizeof(address);
    address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    ends[0] = socket(AF_INET, SOCK_STREAM, 0);
    const int status = bind(ends[0], (struct sockaddr*)&address, size) | listen(ends[0], 1) |
                       getsockname(ends[0], (struct sockaddr*)&address, &size);
    assert(status == 0);
    run_both(serve, call);
}

static void print_a_pair(void) {
    flockfile(stdout);
    printf("%d", ++data);
    printf("%d\n", data);
    funlockfile(stdout);
}

static void stream_lock(void) {
    run_both(print_a_pair, print_a_pair);
}

static void run_a_shell(void) {
    const int status = system("exit 4");
    assert(WEXITSTATUS(status) == 4);
}

static void fork_a_child(void) {
    const pid_t child = fork();
    if (child == 0)
        _exit(++data);
    int status = 0;
    const pid_t ended = waitpid(child, &status, 0);
    assert(ended == child && WEXITSTATUS(status) == 1 && data == 0);
}

static void children(void) {
    run_both(run_a_shell, fork_a_child);
}

static void nobody_writes(void) {
    const int status = pipe(ends);
    assert(status == 0);
    pthread_join(start(drain_pipe), NULL);
}

MAIN_OF_CASES(CASE(full_pipe), CASE(epoll_and_timer), CASE(loopback), CASE(stream_lock), CASE(children),
              CASE(nobody_writes))
