// A lost update, in a program that then fails under every schedule for another reason.
#include "../cases.h"

int hits;
int reports_written;

static void hit(void) {
    const int old_hits = hits; // first
    __asm__ volatile("" ::: "memory");
    hits = old_hits + 1; // second
}

int main(void) {
    run_both(hit, hit);
    assert(hits == 2);
    assert(reports_written == 1);
}
