// The statistics race first, and harmlessly. The failure depends on the last race only.
#include "../cases.h"

volatile int calls;
volatile int last_caller;
volatile int next_id;
int ids[2];

static void draw_id(int me) {
    calls = 1;
    last_caller = me;
    const int id = next_id; // first
    next_id = id + 1;       // second
    ids[me] = id;
}

static void left(void) {
    draw_id(0);
}

static void right(void) {
    draw_id(1);
}

int main(void) {
    run_both(left, right);
    assert(ids[0] != ids[1]);
}
