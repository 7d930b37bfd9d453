// Broken. Both ends of a ring buffer change its count with no lock, so an item is taken twice or never.
#include "office.h"

enum { SLOTS = 2, ITEMS = 3 };

static atomic_int ring[SLOTS];
static atomic_int filled;

static void produce(int count) {
    for (int item = 0; item < count; ++item) {
        while (filled == SLOTS) {
        }
        ring[item % SLOTS] = 100 + item;
        filled = filled + 1;
    }
}

static void consume(int count) {
    for (int item = 0; item < count; ++item) {
        while (filled == 0) {
        }
        const int taken = ring[item % SLOTS];
        filled = filled - 1;
        assert(taken == 100 + item);
    }
}

int main(void) {
    static const struct worker workers[] = {{"producer", produce, ITEMS}, {"consumer", consume, ITEMS}};
    run_workers(2, workers);
}
