// The reader takes another path, and fails, if it comes before the writer.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>

static atomic_int ready;
static atomic_int fallbacks;

static void* publish(void* unused) {
    ready = 1;
    return unused;
}

static void* consume(void* unused) {
    if (!ready)
        ++fallbacks;
    return unused;
}

int main(void) {
    pthread_t writer;
    pthread_t reader;
    pthread_create(&writer, NULL, publish, NULL);
    pthread_create(&reader, NULL, consume, NULL);
    pthread_join(writer, NULL);
    pthread_join(reader, NULL);
    assert(fallbacks == 0);
    return 0;
}
