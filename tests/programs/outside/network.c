// Servers and clients on loopback. A server writes its port to the file "port", where a client finds it.
#define _GNU_SOURCE
#include "../cases.h"

#include <arpa/inet.h>
#include <netdb.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <unistd.h>

static int open_server(int type) {
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    socklen_t size = sizeof address;
    const int server = socket(AF_INET, type, 0);
    assert(bind(server, (struct sockaddr*)&address, size) == 0 &&
           getsockname(server, (struct sockaddr*)&address, &size) == 0);
    assert(type == SOCK_DGRAM || listen(server, 8) == 0);
    FILE* note = fopen("port.new", "w");
    fprintf(note, "%d %d", ntohs(address.sin_port), getpid());
    fclose(note);
    rename("port.new", "port");
    return server;
}

static pid_t server_id;

static int connect_to_server(int type) {
    char note[32] = "";
    FILE* file = NULL;
    while ((file = fopen("port", "r")) == NULL)
        usleep(1000);
    assert(fgets(note, sizeof note, file) != NULL);
    fclose(file);
    server_id = (pid_t)strtol(strchr(note, ' '), NULL, 10);
    *strchr(note, ' ') = '\0';
    struct addrinfo* found = NULL;
    const struct addrinfo wanted = {.ai_flags = AI_NUMERICHOST, .ai_family = AF_INET, .ai_socktype = type};
    assert(getaddrinfo("127.0.0.1", note, &wanted, &found) == 0);
    const int client = socket(AF_INET, type, 0);
    assert(connect(client, found->ai_addr, found->ai_addrlen) == 0);
    freeaddrinfo(found);
    return client;
}

static void request(int client, const char* text) {
    char reply[64] = "";
    assert(write(client, text, strlen(text)) > 0);
    printf("%zd %s\n", read(client, reply, sizeof reply - 1), reply);
}

// Returns whether there was a request.
static int echo(int connection) {
    char text[64] = "";
    const ssize_t size = read(connection, text, sizeof text - 1);
    if (size <= 0)
        return 0;
    printf("got %s\n", text);
    return dprintf(connection, "%s", text) == size;
}

static void client(void) {
    const int first = connect_to_server(SOCK_STREAM);
    const int second = connect_to_server(SOCK_STREAM);
    request(first, "one");
    request(second, "two");
    request(first, "three");
}

static void client_that_stops_server(void) {
    client();
    kill(server_id, SIGTERM);
}

static void datagram_client(void) {
    request(connect_to_server(SOCK_DGRAM), "datagram");
}

static void* serve_connection(void* connection) {
    while (echo((int)(long)connection)) {
    }
    return NULL;
}

static void threaded_server(void) {
    const int listener = open_server(SOCK_STREAM);
    pthread_t threads[2];
    for (int index = 0; index < 2; ++index) {
        struct sockaddr_in peer = {0};
        socklen_t size = sizeof peer;
        const long connection = accept(listener, (struct sockaddr*)&peer, &size);
        printf("from port %d\n", ntohs(peer.sin_port));
        pthread_create(&threads[index], NULL, serve_connection, (void*)connection);
    }
    for (int index = 0; index < 2; ++index)
        pthread_join(threads[index], NULL);
}

static int stop_pipe[2];

static void on_stop(int signal) {
    if (write(stop_pipe[1], &signal, 1) != 1) // NOLINT(bugprone-signal-handler): POSIX allows it
        abort();
}

static void event_server(void) {
    assert(pipe(stop_pipe) == 0);
    signal(SIGTERM, on_stop);
    const int poller = epoll_create1(0);
    const int listener = open_server(SOCK_STREAM);
    epoll_ctl(poller, EPOLL_CTL_ADD, listener, &(struct epoll_event){EPOLLIN, {.fd = listener}});
    epoll_ctl(poller, EPOLL_CTL_ADD, stop_pipe[0], &(struct epoll_event){EPOLLIN, {.fd = stop_pipe[0]}});
    for (struct epoll_event event = {0}; event.data.fd != stop_pipe[0];) {
        if (epoll_wait(poller, &event, 1, 1000) != 1 || event.data.fd == stop_pipe[0])
            continue;
        if (event.data.fd == listener) {
            const int connection = accept4(listener, NULL, NULL, SOCK_NONBLOCK);
            epoll_ctl(poller, EPOLL_CTL_ADD, connection, &(struct epoll_event){EPOLLIN | EPOLLET, {.fd = connection}});
            continue;
        }
        while (echo(event.data.fd)) {
        }
    }
}

static void datagram_server(void) {
    const int server = open_server(SOCK_DGRAM);
    char text[64] = "";
    struct sockaddr_in peer = {0};
    socklen_t size = sizeof peer;
    const ssize_t count = recvfrom(server, text, sizeof text - 1, 0, (struct sockaddr*)&peer, &size);
    printf("%s from port %d\n", text, ntohs(peer.sin_port));
    assert(sendto(server, text, (size_t)count, 0, (struct sockaddr*)&peer, size) == count);
}

// It leaves a file behind for each connection, and so shows whether a replay has made one.
static void counting_server(void) {
    const int listener = open_server(SOCK_STREAM);
    pthread_t thread;
    for (long connection; (connection = accept(listener, NULL, NULL)) >= 0;) {
        char name[] = "visit-XXXXXX";
        close(mkstemp(name));
        pthread_create(&thread, NULL, serve_connection, (void*)connection);
    }
}

static int served;

static void* count_request(void* connection) {
    char byte = 0;
    assert(read((int)(long)connection, &byte, 1) == 1);
    const int seen = served;
    usleep(200000);
    served = seen + 1;
    return NULL;
}

static void two_requests(void) {
    const int first = connect_to_server(SOCK_STREAM);
    const int second = connect_to_server(SOCK_STREAM);
    assert(write(first, "a", 1) == 1 && write(second, "b", 1) == 1);
}

static void server_that_loses_count(void) {
    const int listener = open_server(SOCK_STREAM);
    pthread_t threads[2];
    for (int index = 0; index < 2; ++index)
        pthread_create(&threads[index], NULL, count_request, (void*)(long)accept(listener, NULL, NULL));
    for (int index = 0; index < 2; ++index)
        pthread_join(threads[index], NULL);
    assert(served == 2);
}

static atomic_int is_closing;

static void begin_closing(void) {
    is_closing = 1;
}

static void server_that_closes(void) {
    const int listener = open_server(SOCK_STREAM);
    const pthread_t closer = start(begin_closing);
    do {
        close(accept(listener, NULL, NULL));
        usleep(100000);
    } while (!is_closing);
    pthread_join(closer, NULL);
}

static void forks_its_server(void) {
    const int listener = open_server(SOCK_STREAM);
    if (fork() == 0) {
        assert(freopen("/dev/null", "w", stdout) != NULL);
        _exit(echo(accept(listener, NULL, NULL)));
    }
    request(connect_to_server(SOCK_STREAM), "hello");
}

// The server ends after the first, unless its other thread has been very slow.
static void keeps_connecting(void) {
    do {
        close(connect_to_server(SOCK_STREAM));
        usleep(300000);
    } while (kill(server_id, 0) == 0);
}

MAIN_OF_CASES(CASE(client), CASE(client_that_stops_server), CASE(datagram_client), CASE(threaded_server),
              CASE(event_server), CASE(datagram_server), CASE(counting_server), CASE(two_requests),
              CASE(server_that_loses_count), CASE(server_that_closes), CASE(forks_its_server), CASE(keeps_connecting))
