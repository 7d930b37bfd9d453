// Broken. A thread says that it wants the printer only after it has seen that the other does not.
#include "office.h"

enum { THREADS = 2 };

static atomic_bool wants[THREADS];

static void lock(int me) {
    unravel_request("printer");
    while (wants[1 - me]) {
    }
    wants[me] = true;
}

static void unlock(int me) {
    wants[me] = false;
}

static void work(int me) {
    do {
        lock(me);
        print_page(me);
        unlock(me);
    } while (has_more_to_print());
}

int main(void) {
    run_peers(THREADS, work);
}
