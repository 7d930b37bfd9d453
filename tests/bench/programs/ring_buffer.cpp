// Atomic-heavy: one producer and one consumer share a lock-free ring.
// Usage: ring_buffer [items]
#include <atomic>
#include <cstdio>
#include <cstdlib>
#include <thread>

constexpr long capacity = 1024;
static long slots[capacity];
alignas(64) static std::atomic<long> head;
alignas(64) static std::atomic<long> tail;

static void produce(long items) {
    for (long i = 0; i < items; ++i) {
        while (i - head.load(std::memory_order_acquire) == capacity)
            std::this_thread::yield();
        slots[i % capacity] = i;
        tail.store(i + 1, std::memory_order_release);
    }
}

int main(int argc, char** argv) {
    const long items = argc > 1 ? std::atol(argv[1]) : 2'000'000;
    const std::jthread producer(produce, items);
    long sum = 0;
    for (long i = 0; i < items; ++i) {
        while (tail.load(std::memory_order_acquire) == i)
            std::this_thread::yield();
        sum += slots[i % capacity];
        head.store(i + 1, std::memory_order_release);
    }
    std::printf("%ld\n", sum);
    return sum == items * (items - 1) / 2 ? 0 : 1;
}
