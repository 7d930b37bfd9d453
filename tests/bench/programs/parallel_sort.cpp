// Mostly private data: each thread sorts its own keys and shares only a checksum.
// Usage: parallel_sort [keys per thread]
#include <algorithm>
#include <atomic>
#include <cstdio>
#include <cstdlib>
#include <thread>
#include <vector>

static std::atomic<unsigned long> checksum;

static void sort_keys(unsigned state, long count) {
    std::vector<unsigned> keys(count);
    for (unsigned& key : keys)
        key = state = state * 1664525u + 1013904223u;
    std::sort(keys.begin(), keys.end());
    checksum += keys[count / 2];
}

int main(int argc, char** argv) {
    const long count = argc > 1 ? std::atol(argv[1]) : 2'000'000;
    {
        const std::jthread first(sort_keys, 1u, count);
        const std::jthread second(sort_keys, 2u, count);
    }
    std::printf("%lu\n", checksum.load());
}
