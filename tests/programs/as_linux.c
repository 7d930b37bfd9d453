// Pipes, sockets and descriptors at the edges of what Linux does.
#define _GNU_SOURCE
#include "cases.h"

#include <arpa/inet.h>
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sched.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#include <sys/syscall.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

static int ends[2];
static struct sockaddr_in address;

static int bound_socket(int type) {
    address = (struct sockaddr_in){.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    socklen_t size = sizeof address;
    const int bound = socket(AF_INET, type, 0);
    assert(bind(bound, (struct sockaddr*)&address, size) == 0 &&
           getsockname(bound, (struct sockaddr*)&address, &size) == 0);
    return bound;
}

static void connect_ends(void) {
    const int listener = bound_socket(SOCK_STREAM);
    ends[1] = socket(AF_INET, SOCK_STREAM, 0);
    assert(listen(listener, 1) == 0 && connect(ends[1], (struct sockaddr*)&address, sizeof address) == 0);
    ends[0] = accept(listener, NULL, NULL);
}

static void send_in_halves(void) {
    assert(send(ends[1], "half", 4, 0) == 4);
    usleep(10000);
    assert(send(ends[1], "more", 4, 0) == 4);
}

static void peeks_at_all(void) {
    connect_ends();
    const pthread_t sender = start(send_in_halves);
    char text[8];
    assert(recv(ends[0], text, sizeof text, MSG_PEEK | MSG_WAITALL) == 8);
    assert(recv(ends[0], text, sizeof text, MSG_WAITALL) == 8 && memcmp(text, "halfmore", 8) == 0);
    pthread_join(sender, NULL);
    assert(recv(ends[0], text, 1, MSG_OOB) == -1);
}

static void send_datagrams(void) {
    const int sender = socket(AF_INET, SOCK_DGRAM, 0);
    for (size_t size = 0; size <= 8; size += 4)
        assert(sendto(sender, "datagram", size, 0, (struct sockaddr*)&address, sizeof address) == (ssize_t)size);
    char reply = 0;
    assert(recv(sender, &reply, 1, 0) == 1);
}

static void keeps_datagrams_apart(void) {
    const int inbox = bound_socket(SOCK_DGRAM);
    const pthread_t sender = start(send_datagrams);
    char text[6];
    struct sockaddr_in from = {0};
    socklen_t size = sizeof from;
    assert(recv(inbox, text, sizeof text, MSG_WAITALL) == 0);
    assert(recv(inbox, text, sizeof text, MSG_WAITALL) == 4);
    assert(recvfrom(inbox, text, sizeof text, MSG_TRUNC, (struct sockaddr*)&from, &size) == 8);
    printf("%d\n", from.sin_port != 0);
    assert(sendto(inbox, "!", 1, 0, (struct sockaddr*)&from, size) == 1);
    pthread_join(sender, NULL);
}

static void receive_until_shut(void) {
    char byte = 0;
    assert(recv(ends[0], &byte, 1, 0) == 0);
}

static void shuts_down_datagrams(void) {
    ends[0] = bound_socket(SOCK_DGRAM);
    const pthread_t receiver = start(receive_until_shut);
    shutdown(ends[0], SHUT_RDWR);
    pthread_join(receiver, NULL);
}

static char lock_name[] = "lock-XXXXXX";
static int visits;

static void visit_under_lock(void) {
    const int file = open(lock_name, O_RDONLY);
    assert(flock(file, LOCK_EX) == 0);
    const int seen = visits;
    usleep(2000);
    visits = seen + 1;
    assert(flock(file, LOCK_UN) == 0);
}

static void locks_file(void) {
    close(mkstemp(lock_name));
    run_both(visit_under_lock, visit_under_lock);
    assert(unlink(lock_name) == 0 && visits == 2);
}

static void fills_buffers(void) {
    static char block[4096];
    assert(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0);
    for (int count = 0; count < 20; ++count)
        assert(write(ends[0], block, sizeof block) == sizeof block);
    assert(pipe(ends) == 0 && fcntl(ends[1], F_SETPIPE_SZ, sizeof block) == sizeof block);
    for (int count = 0; count < 4; ++count)
        assert(write(ends[1], block, sizeof block / 4) == sizeof block / 4);
}

static void passes_descriptor_by_name(void) {
    char folder[] = "named-XXXXXX";
    struct sockaddr_un name = {.sun_family = AF_UNIX};
    snprintf(name.sun_path, sizeof name.sun_path, "%s/socket", mkdtemp(folder));
    const int listener = socket(AF_UNIX, SOCK_STREAM, 0);
    const int client = socket(AF_UNIX, SOCK_STREAM, 0);
    assert(bind(listener, (struct sockaddr*)&name, sizeof name) == 0 && listen(listener, 1) == 0);
    assert(bind(client, (struct sockaddr*)&name, sizeof name) == -1 && errno == EADDRINUSE);
    assert(connect(client, (struct sockaddr*)&name, sizeof name) == 0 && pipe(ends) == 0);
    const int server = accept(listener, NULL, NULL);
    struct sockaddr_un shown = {0};
    socklen_t size = sizeof shown;
    assert(getpeername(client, (struct sockaddr*)&shown, &size) == 0 && strcmp(shown.sun_path, name.sun_path) == 0);
    struct ucred peer = {0};
    size = sizeof peer;
    assert(getsockopt(server, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 && peer.pid == getpid());

    _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(int))] = {0};
    char byte = 0;
    struct msghdr message = {.msg_iov = &(struct iovec){&byte, 1},
                             .msg_iovlen = 1,
                             .msg_control = control,
                             .msg_controllen = sizeof control};
    *CMSG_FIRSTHDR(&message) = (struct cmsghdr){CMSG_LEN(sizeof(int)), SOL_SOCKET, SCM_RIGHTS};
    int* const passed = (int*)CMSG_DATA(CMSG_FIRSTHDR(&message));
    *passed = ends[1];
    assert(sendmsg(client, &message, 0) == 1 && recvmsg(server, &message, 0) == 1);
    assert(write(*passed, "p", 1) == 1 && read(ends[0], &byte, 1) == 1 && byte == 'p');
    assert(unlink(name.sun_path) == 0 && rmdir(folder) == 0);
}

static char large[200000];

static void receive_large(void) {
    assert(recv(ends[1], large, sizeof large, MSG_WAITALL) == sizeof large && large[sizeof large - 1] == 'z');
}

static void sends_file(void) {
    const int file = memfd_create("large", 0);
    assert(pwrite(file, "z", 1, sizeof large - 1) == 1 && socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0);
    const pthread_t receiver = start(receive_large);
    assert(sendfile(ends[0], file, NULL, 2 * sizeof large) == sizeof large);
    pthread_join(receiver, NULL);
}

static int numbers[2];

static void open_and_close(int* number) {
    for (int round = 0; round < 20; ++round) {
        DIR* folder = opendir(".");
        FILE* stream = tmpfile();
        const int counter = (int)syscall(SYS_eventfd2, 0, 0);
        *number = fcntl(counter, F_DUPFD_CLOEXEC, 0) + dirfd(folder) + fileno(stream);
        sched_yield();
        close(*number - dirfd(folder) - fileno(stream));
        syscall(SYS_close, counter);
        fclose(stream);
        closedir(folder);
    }
}

static void open_first(void) {
    open_and_close(&numbers[0]);
}

static void open_second(void) {
    open_and_close(&numbers[1]);
}

static void numbers_repeat(void) {
    run_both(open_first, open_second);
    printf("%d %d\n", numbers[0], numbers[1]);
}

static void read_once(void) {
    char byte = 0;
    const ssize_t count = read(ends[0], &byte, 1);
    assert(count == 1 || errno == EBADF);
}

static void poll_once(void) {
    poll(&(struct pollfd){ends[0], POLLIN, 0}, 1, -1);
}

static void close_under(void (*wait)(void), int then_writes) {
    assert(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0);
    const pthread_t waiter = start(wait);
    usleep(200000);
    close(ends[0]);
    if (then_writes)
        send(ends[1], "!", 1, MSG_NOSIGNAL);
    pthread_join(waiter, NULL);
}

static void read_after_child(int has_grandchild) {
    assert(pipe(ends) == 0);
    if (fork() == 0)
        _exit(has_grandchild && fork() == 0 ? usleep(30000) + (int)write(ends[1], "!", 1) : 0);
    wait(NULL);
    read_once();
}

static void waits_for_ended_child(void) {
    read_after_child(0);
}

static void waits_for_grandchild(void) {
    read_after_child(1);
}

static void reads_after_close(void) {
    close_under(read_once, 1);
}

static void closes_under_reader(void) {
    close_under(read_once, 0);
}

static void closes_under_poller(void) {
    close_under(poll_once, 0);
}

MAIN_OF_CASES(CASE(peeks_at_all), CASE(keeps_datagrams_apart), CASE(shuts_down_datagrams), CASE(locks_file),
              CASE(fills_buffers), CASE(passes_descriptor_by_name), CASE(sends_file), CASE(numbers_repeat),
              CASE(waits_for_ended_child), CASE(waits_for_grandchild), CASE(reads_after_close),
              CASE(closes_under_reader), CASE(closes_under_poller))
