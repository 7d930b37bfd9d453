// A correct lock for two threads. Each raises its flag first, and then offers the other the turn.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>
#include <unravel.h>

enum { ROUNDS = 3 };

static atomic_int flag[2];
static atomic_int turn;
static int tickets_sold;

static void* sell_tickets(void* argument) {
    const int me = (int)(intptr_t)argument;
    const int other = 1 - me;
    for (int round = 0; round < ROUNDS; ++round) {
        flag[me] = 1;
        turn = other;
        unravel_request("till");
        while (flag[other] && turn == other) {
        }
        unravel_enter("till");
        ++tickets_sold;
        unravel_leave("till");
        flag[me] = 0;
    }
    return NULL;
}

int main(void) {
    pthread_t first;
    pthread_t second;
    pthread_create(&first, NULL, sell_tickets, (void*)0);
    pthread_create(&second, NULL, sell_tickets, (void*)1);
    pthread_join(first, NULL);
    pthread_join(second, NULL);
    assert(tickets_sold == 2 * ROUNDS);
    return 0;
}
