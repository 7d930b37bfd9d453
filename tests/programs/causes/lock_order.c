// Two locks in opposite orders, taken through a wrapper.
#include "../cases.h"

static pthread_mutex_t index_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t store_lock = PTHREAD_MUTEX_INITIALIZER;

static void take(pthread_mutex_t* lock) {
    const int error = pthread_mutex_lock(lock);
    assert(error == 0);
}

static void insert(void) {
    take(&index_lock); // first
    take(&store_lock);
    pthread_mutex_unlock(&store_lock);
    pthread_mutex_unlock(&index_lock);
}

static void compact(void) {
    take(&store_lock);
    take(&index_lock); // second
    pthread_mutex_unlock(&index_lock);
    pthread_mutex_unlock(&store_lock);
}

int main(void) {
    run_both(insert, compact);
}
