// A writer stores known values in every way that needs care, and main reads them all back.
#include <emmintrin.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>
#include <string.h>

struct point {
    long x, y, z;
};

struct page {
    long cells[40];
};

struct status {
    unsigned ready : 1;
    int level : 5;
    unsigned code : 10;
};

struct point origin = {1, 2, 3};
struct point copy;
struct point other = {7, 8, 9};
struct page model = {{[0] = 11, [39] = 12}};
struct page page;
struct status status;
unsigned char filled[24];
int8_t one_byte;
int16_t two_bytes;
volatile int32_t four_bytes;
int64_t eight_bytes;
__int128 sixteen_bytes;
double real;
_Atomic long total = 5;
long sum;

static void* write_all(void* unused) {
    copy = origin;
    page = model;
    status.level = -3;
    atomic_signal_fence(memory_order_seq_cst);
    status.code = 700;
    memset(filled, 0xab, sizeof filled);
    one_byte = -1;
    two_bytes = -2;
    four_bytes = -4;
    eight_bytes = -8;
    sixteen_bytes = ((__int128)1 << 64) + 16;
    real = 2.5;
    atomic_fetch_add_explicit(&total, 10, memory_order_acq_rel);
    atomic_thread_fence(memory_order_release);
    _mm_mfence();
    __asm__ volatile("mfence" ::: "memory");
    return unused;
}

int main(void) {
    pthread_t writer;
    pthread_create(&writer, NULL, write_all, NULL);
    pthread_join(writer, NULL);
    sum = origin.x + copy.z + page.cells[39] + status.level + status.code + filled[23] + one_byte + two_bytes +
          four_bytes + eight_bytes + (long)sixteen_bytes + (long)real + total;
    return sum == 1 + 3 + 12 - 3 + 700 + 0xab - 15 + 16 + 2 + 15 ? 0 : 1;
}
