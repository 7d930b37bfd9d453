// Shares one variable of each kind of storage.
#define _GNU_SOURCE
#include <pthread.h>
#include <stdlib.h>

struct node {
    int key;
    struct node* next;
};

int flag[2];
int grid[3][4];
struct {
    int size;
    struct node* head;
} queue;
int mine;

static int count_call(void) {
    static int calls;
    return ++calls;
}

static void* touch_all(void* argument) {
    pthread_setname_np(pthread_self(), "toucher");
    flag[1] = 1;
    grid[2][1] = 21;
    queue.head->key = 5;
    *(int*)argument = 6;
    mine = count_call();
    return NULL;
}

int main(void) {
    int on_stack = 0;
    struct node* first = malloc(sizeof *first);
    queue.head = first;
    pthread_t thread;
    pthread_create(&thread, NULL, touch_all, &on_stack);
    pthread_join(thread, NULL);
    return flag[1] + grid[2][1] + first->key + on_stack + count_call() == 35 ? 0 : 1;
}
