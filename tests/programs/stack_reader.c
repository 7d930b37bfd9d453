// One thread's stack is read by another, inside the C library, where no hook sees it.
#include "cases.h"

#include <stdatomic.h>

static void* _Atomic shown;
static atomic_int is_read;

static void change(void) {
    atomic_char letter = 'a';
    shown = &letter;
    letter = 'b';
    letter = 'c';
    while (!is_read) {
    }
}

static void print(void) {
    const char* letter = NULL;
    while ((letter = shown) == NULL) {
    }
    printf("%.1s", letter);
    is_read = 1;
}

int main(void) {
    run_both(change, print);
}
