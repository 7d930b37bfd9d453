// Threads that pass shared_ptrs through a locked queue, and drop them in any order.
#include <cassert>
#include <deque>
#include <memory>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

namespace {

std::mutex mutex;
std::deque<std::shared_ptr<const std::string>> queue;

void exchange(const std::shared_ptr<const std::string>& own) {
    for (int round = 0; round < 2; ++round) {
        std::shared_ptr<const std::string> taken;
        {
            const std::lock_guard guard(mutex);
            queue.push_back(own);
            taken = std::move(queue.front());
            queue.pop_front();
        }
        assert(taken->size() == 40);
    }
}

} // namespace

int main() {
    queue.push_back(std::make_shared<const std::string>(40, 'a'));
    std::vector<std::jthread> threads;
    for (const char letter : {'b', 'c', 'd'})
        threads.emplace_back(exchange, std::make_shared<const std::string>(40, letter));
}
