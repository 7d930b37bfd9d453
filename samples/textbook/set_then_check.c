// Broken. A thread says that it wants the printer and then waits for the other, which may have done the same.
#include "office.h"

enum { THREADS = 2 };

static atomic_bool wants[THREADS];

static void lock(int me) {
    wants[me] = true;
    unravel_request("printer");
    while (wants[1 - me]) {
    }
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
