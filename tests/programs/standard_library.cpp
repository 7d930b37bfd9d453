// Correct uses of the C++20 library's threads. It prints 9.
#include <atomic>
#include <barrier>
#include <cassert>
#include <condition_variable>
#include <future>
#include <iostream>
#include <latch>
#include <mutex>
#include <semaphore>
#include <stdexcept>
#include <thread>

namespace {

std::mutex guard;
int total = 0;

void add(int amount) {
    const std::lock_guard lock(guard);
    total += amount;
}

struct Farewell {
    ~Farewell() { add(1); }
};

struct Report {
    ~Report() { std::cout << total << '\n'; }
} report;

int shared_constant() {
    static const int value = (std::this_thread::yield(), add(1), 5);
    return value;
}

void initialise_at_second_try() {
    static std::once_flag once;
    static int tries = 0;
    try {
        std::call_once(once, [] {
            if (++tries == 1)
                throw std::runtime_error("first try");
            add(1);
        });
    } catch (const std::runtime_error&) {
        add(1);
    }
}

void work_in_phases() {
    std::latch started(2);
    std::barrier phase(2, []() noexcept { add(1); });
    const auto work = [&] {
        thread_local const Farewell farewell;
        started.arrive_and_wait();
        const int constant = shared_constant();
        assert(constant == 5);
        initialise_at_second_try();
        phase.arrive_and_wait();
    };
    const std::jthread first(work);
    const std::jthread second(work);
}

void hand_over() {
    int message = 0;
    std::atomic<int> stage = 0;
    std::binary_semaphore answered(0);
    const std::jthread helper([&] {
        stage.wait(0);
        ++message;
        answered.release();
    });
    message = 1;
    stage = 1;
    stage.notify_one();
    answered.acquire();
    add(message);
}

void pass_an_exception() {
    auto result = std::async(std::launch::async, []() -> int { throw std::runtime_error("passed on"); });
    try {
        result.get();
    } catch (const std::runtime_error& error) {
        add(error.what()[0] == 'p' ? 1 : 0);
    }
}

void stop_a_waiter() {
    const std::jthread waiter([](const std::stop_token& stop) {
        std::condition_variable_any never;
        std::unique_lock lock(guard);
        never.wait(lock, stop, [] { return false; });
    });
}

} // namespace

int main() {
    work_in_phases();
    hand_over();
    pass_an_exception();
    stop_a_waiter();
}
