// oneTBB fills a histogram and sums it. With an argument, the histogram has no lock.
#include <array>
#include <cassert>
#include <tbb/global_control.h>
#include <tbb/parallel_for.h>
#include <tbb/parallel_reduce.h>
#include <tbb/queuing_mutex.h>
#include <tbb/task_arena.h>

int main(int count, char** /*arguments*/) {
    constexpr int threads = 3;
    constexpr int samples = 12;
    const tbb::global_control limit(tbb::global_control::max_allowed_parallelism, threads);
    std::array<int, 2> histogram{};
    tbb::queuing_mutex lock;
    int total = 0;
    tbb::task_arena(threads).execute([&] {
        tbb::parallel_for(0, samples, [&](int sample) {
            tbb::queuing_mutex::scoped_lock guard;
            if (count == 1)
                guard.acquire(lock);
            ++histogram[sample % 2]; // the cause
        });
        const auto add_up = [&](const tbb::blocked_range<std::size_t>& bins, int sum) {
            for (std::size_t bin = bins.begin(); bin != bins.end(); ++bin)
                sum += histogram[bin];
            return sum;
        };
        total = tbb::parallel_reduce(tbb::blocked_range<std::size_t>(0, histogram.size()), 0, add_up, std::plus<>());
    });
    assert(total == samples);
}
