// Each critical section is right, but the seat can go between the check and the booking.
#include "../cases.h"

static pthread_mutex_t desk = PTHREAD_MUTEX_INITIALIZER;
int free_seats = 1;
int enquiries;

static void book(void) {
    pthread_mutex_lock(&desk);
    ++enquiries;
    const int has_room = free_seats > 0; // first
    pthread_mutex_unlock(&desk);
    if (!has_room)
        return;
    pthread_mutex_lock(&desk);
    --free_seats; // second
    pthread_mutex_unlock(&desk);
}

int main(void) {
    run_both(book, book);
    assert(free_seats == 0);
}
