// One thread counts an item in and another counts one out, each in two steps. Five can become four, five or six.
#include "office.h"

static atomic_int items = 5;

static void count(int change) {
    const int before = items;
    items = before + change;
}

int main(void) {
    static const struct worker workers[] = {{"producer", count, 1}, {"consumer", count, -1}};
    run_workers(2, workers);
    printf("%d\n", items);
}
