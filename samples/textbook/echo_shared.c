// Two terminals echo a key through the same two variables, so one can show the other's key.
#include "office.h"

static atomic_int key_in;
static atomic_int key_out;
static int screen[2];

static void echo(int me) {
    key_in = 'a' + me;
    key_out = key_in;
    screen[me] = key_out;
}

int main(void) {
    static const struct worker workers[] = {{"left", echo, 0}, {"right", echo, 1}};
    run_workers(2, workers);
    printf("%c%c\n", screen[0], screen[1]);
}
