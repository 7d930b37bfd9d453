// A lock that checks and then sets, taken as often as the argument says.
#include "../cases.h"

#include <stdlib.h>
#include <unravel.h>

volatile int wants[2];
int rounds;

static void take_turns(int me) {
    for (int round = 0; round < rounds; ++round) {
        while (wants[1 - me]) { // first
        }
        wants[me] = 1; // second
        unravel_enter("door");
        unravel_leave("door");
        wants[me] = 0;
    }
}

static void left(void) {
    take_turns(0);
}

static void right(void) {
    take_turns(1);
}

int main(int count, char** arguments) {
    rounds = count > 1 ? (int)strtol(arguments[1], NULL, 10) : 300;
    run_both(left, right);
}
