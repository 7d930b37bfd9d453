// A line that ends in an arrow makes an access with the name and the value after it. A tilde stands for any text.
#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum phase { QUEUED = -1, RUNNING = 4 };

struct job {
    enum phase phase;
    bool is_urgent;
    char grade;
    double cost;
    const char* title;
    struct job* next;
    void (*finish)(struct job*);
};

typedef struct {
    size_t length;
    uint16_t samples[];
} recording;

struct server {
    pthread_mutex_t lock;
    struct job* jobs;
    recording* tape;
    void* workspace;
    uint32_t* heads;
    uint32_t* chains;
    char* text;
};

struct ticket {
    long number;
    long price;
    long seat;
};

struct stamp {
    double when;
    int who;
    int why;
    char* where;
};

struct errand {
    struct ticket* ticket;
    int result;
};

static struct server* server;
static struct job spare[2];
static _Thread_local int errors;
static int* errors_of_main;
static _Alignas(16) unsigned char pool[256];
static volatile size_t taken = 64;
static void* volatile scratch;
static struct job* volatile latest;

__attribute__((noinline)) static void* checked_calloc(size_t count, size_t size) {
    void* block = calloc(count, size);
    if (block == NULL)
        abort();
    return block;
}

static void finish_job(struct job* job) {
    job->phase = QUEUED;
}

__attribute__((noinline)) static void update_job(struct job* job) {
    job->phase = RUNNING;     // -> server->jobs[2].phase = RUNNING
    job->is_urgent = true;    // -> server->jobs[2].is_urgent = true
    job->grade = 'b';         // -> server->jobs[2].grade = 'b'
    job->cost = -1.5;         // -> server->jobs[2].cost = -1.5
    job->title = "backup";    // -> server->jobs[2].title = "backup"
    job->finish = finish_job; // -> server->jobs[2].finish = &finish_job
    job->next = &spare[1];    // -> server->jobs[2].next = &spare[1]
    spare[1].next = job;      // -> spare[1].next = &server->jobs[2]
    spare[0].next = NULL;     // -> spare[0].next = nullptr
    spare[0].phase = QUEUED;  // -> spare[0].phase = QUEUED
}

__attribute__((noinline)) static void fill_tables(struct server* self) {
    self->tape->samples[9] = 7; // -> server->tape->samples[9] = 7
    self->heads[3] = 1;         // -> server->heads[3] = 1
    self->chains[5] = 2;        // -> server->chains[5] = 2
    self->text[4] = '\n';       // -> server->text[4] = '\n'
}

__attribute__((noinline)) static void sell(struct ticket* ticket) {
    ticket->price = 12; // -> ~ticket~price = 12
}

__attribute__((noinline)) static void date(struct stamp* stamp) {
    stamp->why = 3; // -> stamp#~.why = 3
}

/// The same bytes are a ticket and then a stamp, so neither name would be right at every event.
__attribute__((noinline)) static void reuse(void* bytes) {
    struct ticket* ticket = bytes;
    ticket->price = 5; // -> ~]~ = 5
}

__attribute__((noinline)) static void reuse_again(void* bytes) {
    struct stamp* stamp = bytes;
    stamp->who = 6; // -> ~]~ = 6
}

/// A pointer that moves on gives its name to none of its targets.
__attribute__((noinline)) static void grade_latest(void) {
    struct job* job = latest;
    job->grade = 'c'; // -> job#~.grade = 'c'
}

static void* work(void* argument) {
    struct errand* errand = argument;
    pthread_mutex_lock(&server->lock); // -> server->lock
    update_job(&server->jobs[2]);
    fill_tables(server);
    sell(errand->ticket);
    date((struct stamp*)(pool + taken));
    reuse(scratch);
    reuse_again(scratch);
    grade_latest();
    *errors_of_main = -2; // -> errors = -2
    errand->result = 8;   // -> errand.result = 8
    pthread_mutex_unlock(&server->lock);
    return NULL;
}

int main(void) {
    server = checked_calloc(1, sizeof *server);
    server->jobs = checked_calloc(4, sizeof(struct job));
    server->tape = checked_calloc(1, sizeof(recording) + 32);
    server->workspace = checked_calloc(1, 128);
    server->heads = server->workspace;
    server->chains = server->heads + 16;
    server->text = checked_calloc(1, 10);
    scratch = checked_calloc(1, 64);
    errors_of_main = &errors;
    struct errand errand = {checked_calloc(1, sizeof(struct ticket)), 0};
    for (int round = 0; round < 2; ++round) {
        latest = checked_calloc(1, sizeof(struct job));
        latest->cost = round;
    }
    work(&errand);
    pthread_t thread;
    pthread_create(&thread, NULL, work, &errand);
    pthread_join(thread, NULL);
    return errand.result == 8 ? 0 : 1;
}
