// One of each thing that a build must give a hook. It is C and C++ alike. The races are on the variables named racy_*.
#include <pthread.h>
#include <stdio.h>
#include <string.h>

struct page {
    char text[200];
};

int racy_counter;
struct page racy_copy, blank;
char racy_text[64];
long racy_fill[2];
int handed_over, is_ready;

__attribute__((noinline)) static void touch_all(const char* text) {
    racy_counter++;
    racy_copy = blank;
    memcpy(racy_text, text, strlen(text) + 1);
    __builtin_memset(racy_fill, 1, sizeof racy_fill);
}

static void* work(void* text) {
    handed_over = 1;
    __atomic_store_n(&is_ready, 1, __ATOMIC_RELEASE);
    touch_all((const char*)text);
    __asm__ __volatile__("mfence" ::: "memory");
    __asm__ __volatile__("lock; orl $0, (%%rsp)" ::: "memory", "cc");
    return NULL;
}

int main(int count, char** arguments) {
    pthread_t worker;
    pthread_create(&worker, NULL, work, arguments[0]);
    while (!__atomic_load_n(&is_ready, __ATOMIC_ACQUIRE)) {
    }
    touch_all(arguments[count - 1]);
    printf("%d\n", handed_over);
    return pthread_join(worker, NULL);
}
