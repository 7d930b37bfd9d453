// Broken. The brace of the retry loop is in the wrong place, so a thread prints whether or not it got the lock.
#include "office.h"

static atomic_flag taken = ATOMIC_FLAG_INIT;

static void work(int me) {
    bool was_taken = false;
    do {
        unravel_request("printer");
        was_taken = atomic_flag_test_and_set(&taken);
        print_page(me);
        atomic_flag_clear(&taken);
    } while (was_taken);
}

int main(void) {
    run_peers(2, work);
}
