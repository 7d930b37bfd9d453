// Boost's fibers move between two threads, and take their work from a channel. With an argument, they add it up without
// the mutex.
#include <array>
#include <boost/fiber/all.hpp>
#include <cassert>
#include <mutex>
#include <thread>

namespace {

namespace fibers = boost::fibers;

constexpr int workers = 3;

fibers::mutex lock;
int total = 0;

void add(int amount, bool locks) {
    std::unique_lock guard(lock, std::defer_lock);
    if (locks)
        guard.lock();
    total += amount; // the cause
}

} // namespace

int main(int count, char** /*arguments*/) {
    fibers::buffered_channel<int> amounts(4);
    fibers::barrier end(2);
    std::thread helper([&] {
        fibers::use_scheduling_algorithm<fibers::algo::shared_work>();
        end.wait();
    });
    fibers::use_scheduling_algorithm<fibers::algo::shared_work>();
    std::array<fibers::fiber, workers> adders;
    for (fibers::fiber& adder : adders) {
        adder = fibers::fiber([&] {
            for (int amount = 0; amounts.pop(amount) == fibers::channel_op_status::success;) {
                boost::this_fiber::yield();
                add(amount, count == 1);
            }
        });
    }
    for (int amount = 1; amount <= 6; ++amount)
        amounts.push(amount);
    amounts.close();
    for (fibers::fiber& adder : adders)
        adder.join();
    end.wait();
    helper.join();
    assert(total == 21);
}
