// Hand-overs that are ordered, at least in part, by code inside the C++ library. None has a race, but "hang" hangs.
#include <atomic>
#include <barrier>
#include <cassert>
#include <cstdio>
#include <future>
#include <latch>
#include <memory>
#include <mutex>
#include <random>
#include <stdexcept>
#include <string_view>
#include <thread>

namespace {

template <class Body>
void on_two_threads(Body body) {
    std::thread other(body, 1);
    body(0);
    other.join(); // joins
}

void once() {
    std::once_flag flag;
    int value = 0;
    on_two_threads([&](int) {
        for (int round = 0; round < 2; ++round) {
            std::call_once(flag, [&] { ++value; });
            assert(value == 1);
        }
    });
}

void once_after_throw() {
    std::once_flag flag;
    int attempts = 0;
    on_two_threads([&](int) {
        try {
            std::call_once(flag, [&] {
                if (++attempts == 1)
                    throw std::runtime_error("first");
            });
        } catch (const std::runtime_error&) {
        }
    });
    assert(attempts == 2);
}

void weak_pointers() {
    auto owner = std::make_shared<int>(7);
    std::thread other([weak = std::weak_ptr<int>(owner)] {
        if (const auto held = weak.lock())
            assert(*held == 7);
    });
    owner.reset();
    other.join();
}

template <class T>
void atomic_wait() {
    std::atomic<T> flag{0};
    int value = 0;
    on_two_threads([&](int who) {
        if (who == 0) {
            flag.wait(0);
            assert(value == 1);
        } else {
            value = 1;
            flag = 1;
            flag.notify_one();
        }
    });
}

void meetings() {
    std::barrier meeting(2);
    std::latch done(2);
    int left = 0;
    int right = 0;
    on_two_threads([&](int who) {
        (who == 0 ? left : right) = 1;
        meeting.arrive_and_wait();
        assert(left + right == 2);
        done.arrive_and_wait();
        (who == 0 ? right : left) = 0;
    });
}

struct Failure {
    int code = 3;
    ~Failure() { *static_cast<volatile int*>(&code) = 0; }
};

void shared_exception() {
    std::exception_ptr thrown = std::make_exception_ptr(Failure{});
    const auto inspect = [](std::exception_ptr& pointer) {
        try {
            std::rethrow_exception(pointer);
        } catch (const Failure& failure) {
            assert(failure.code == 3);
        }
        pointer = nullptr;
    };
    std::thread other([&inspect, copy = thrown]() mutable { inspect(copy); });
    inspect(thrown);
    other.join();
}

void futures() {
    int value = 0;
    std::async(std::launch::async, [&] { value = 1; }).get();
    assert(std::async(std::launch::async, [&] { return value; }).get() == 1);
}

void hang() {
    std::atomic<long> never{0};
    on_two_threads([&](int who) {
        if (who == 1)
            never.wait(0);
    });
}

} // namespace

int main(int count, char** arguments) {
    if (count > 1 && std::string_view(arguments[1]) == "hang")
        hang();
    once();
    once_after_throw();
    weak_pointers();
    atomic_wait<int>();
    atomic_wait<long>();
    meetings();
    shared_exception();
    futures();
    std::printf("%u\n", std::random_device()());
}
