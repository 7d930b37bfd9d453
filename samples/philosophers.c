// Every philosopher takes the fork on the left and then the one on the right. If all hold one, nobody eats.
#include <pthread.h>
#include <stdint.h>

enum { SEATS = 3 };

static pthread_mutex_t forks[SEATS];
static int uses[SEATS];

static void* dine(void* seat) {
    const int left = (int)(intptr_t)seat;
    const int right = (left + 1) % SEATS;
    pthread_mutex_lock(&forks[left]);
    pthread_mutex_lock(&forks[right]);
    ++uses[left];
    ++uses[right];
    pthread_mutex_unlock(&forks[right]);
    pthread_mutex_unlock(&forks[left]);
    return NULL;
}

int main(void) {
    pthread_t philosophers[SEATS];
    for (int seat = 0; seat < SEATS; ++seat)
        pthread_mutex_init(&forks[seat], NULL);
    for (intptr_t seat = 0; seat < SEATS; ++seat)
        pthread_create(&philosophers[seat], NULL, dine, (void*)seat);
    for (int seat = 0; seat < SEATS; ++seat)
        pthread_join(philosophers[seat], NULL);
    return 0;
}
