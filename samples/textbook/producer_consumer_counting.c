// A producer and a consumer on counting semaphores: one for the use of the shelf, and one for the items on it.
#include "office.h"

enum { ITEMS = 3 };

static sem_t shelf_free;
static sem_t items;
static int shelf[ITEMS];

static void open_shelf(void) {
    unravel_request("shelf");
    sem_wait(&shelf_free);
    unravel_enter("shelf");
}

static void close_shelf(void) {
    unravel_leave("shelf");
    sem_post(&shelf_free);
}

static void produce(int count) {
    for (int item = 0; item < count; ++item) {
        open_shelf();
        shelf[item] = 100 + item;
        close_shelf();
        sem_post(&items);
    }
}

static void consume(int count) {
    for (int item = 0; item < count; ++item) {
        sem_wait(&items);
        open_shelf();
        assert(shelf[item] == 100 + item);
        close_shelf();
    }
}

int main(void) {
    static const struct worker workers[] = {{"producer", produce, ITEMS}, {"consumer", consume, ITEMS}};
    sem_init(&shelf_free, 0, 1);
    sem_init(&items, 0, 0);
    run_workers(2, workers);
}
