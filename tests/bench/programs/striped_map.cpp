// Lock-heavy: two threads update a hash map that is striped over 64 mutexes.
// Usage: striped_map [updates per thread]
#include <array>
#include <cstdio>
#include <cstdlib>
#include <mutex>
#include <thread>
#include <unordered_map>

struct alignas(64) Stripe {
    std::mutex mutex;
    std::unordered_map<unsigned, long> counts;
};

static std::array<Stripe, 64> stripes;

static void update(unsigned state, long updates) {
    while (updates-- > 0) {
        state = state * 1664525u + 1013904223u;
        const unsigned key = state >> 18;
        Stripe& stripe = stripes[key % stripes.size()];
        const std::lock_guard lock(stripe.mutex);
        ++stripe.counts[key];
    }
}

int main(int argc, char** argv) {
    const long updates = argc > 1 ? std::atol(argv[1]) : 1'000'000;
    {
        const std::jthread first(update, 1u, updates);
        const std::jthread second(update, 2u, updates);
    }
    long total = 0;
    for (const Stripe& stripe : stripes)
        for (const auto& [key, count] : stripe.counts)
            total += count;
    std::printf("%ld\n", total);
    return total == 2 * updates ? 0 : 1;
}
