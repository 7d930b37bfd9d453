#include <atomic>
#include <gtest/gtest.h>
#include <thread>

template <class Add>
void add_on_two_threads(Add add) {
    const auto work = [&] {
        SCOPED_TRACE("a worker");
        EXPECT_GT(add(), 0);
    };
    std::thread other(work);
    work();
    other.join();
}

TEST(Counter, Atomic) {
    std::atomic<int> count{0};
    add_on_two_threads([&] { return ++count; });
    EXPECT_EQ(count, 2);
}

TEST(Counter, Split) {
    std::atomic<int> count{0};
    add_on_two_threads([&] { return count = count + 1; });
    EXPECT_EQ(count, 2);
}
