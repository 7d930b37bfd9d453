// Readers may always join other readers, so they can keep the writer out for ever.
#include "office.h"

// The first of a group to arrive takes the semaphore, and the last to leave gives it back.
struct group {
    sem_t counting;
    int present;
};

static sem_t board_free;
static struct group readers;
static volatile int board;

static void arrive(struct group* group, sem_t* semaphore) {
    sem_wait(&group->counting);
    if (group->present++ == 0)
        sem_wait(semaphore);
    sem_post(&group->counting);
}

static void depart(struct group* group, sem_t* semaphore) {
    sem_wait(&group->counting);
    if (--group->present == 0)
        sem_post(semaphore);
    sem_post(&group->counting);
}

static void read_board(int me) {
    (void)me;
    do {
        unravel_request("board");
        arrive(&readers, &board_free);
        unravel_enter_shared("board");
        assert(board == 0);
        unravel_leave("board");
        depart(&readers, &board_free);
    } while (unravel_choose(2));
}

static void write_board(int me) {
    do {
        unravel_request("board");
        sem_wait(&board_free);
        unravel_enter("board");
        board = me;
        board = 0;
        unravel_leave("board");
        sem_post(&board_free);
    } while (unravel_choose(2));
}

int main(void) {
    static const struct worker workers[] = {
        {"reader 1", read_board, 1}, {"reader 2", read_board, 2}, {"writer", write_board, 3}};
    sem_init(&board_free, 0, 1);
    sem_init(&readers.counting, 0, 1);
    run_workers(3, workers);
}
