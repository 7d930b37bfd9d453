// Two producers and a consumer on Boost's queue and stack or on moodycamel's queue, as the argument says.
#include <boost/lockfree/queue.hpp>
#include <boost/lockfree/stack.hpp>
#include <cassert>
#include <concurrentqueue/concurrentqueue.h>
#include <string_view>
#include <thread>

template <class Put, class Take>
void exchange(Put put, Take take) {
    const auto produce = [&] {
        for (int item = 1; item <= 3; ++item)
            while (!put(item))
                std::this_thread::yield();
    };
    const std::jthread first(produce);
    const std::jthread second(produce);
    int sum = 0;
    for (int taken = 0, item = 0; taken < 6; ++taken, sum += item)
        while (!take(item))
            std::this_thread::yield();
    assert(sum == 12);
}

int main(int count, char** arguments) {
    if (count > 1 && std::string_view(arguments[1]) == "boost") {
        boost::lockfree::queue<int, boost::lockfree::capacity<2>> queue;
        exchange([&](int item) { return queue.push(item); }, [&](int& item) { return queue.pop(item); });
        boost::lockfree::stack<int> stack(1);
        exchange([&](int item) { return stack.push(item); }, [&](int& item) { return stack.pop(item); });
    } else {
        moodycamel::ConcurrentQueue<int> queue;
        exchange([&](int item) { return queue.enqueue(item); }, [&](int& item) { return queue.try_dequeue(item); });
    }
}
