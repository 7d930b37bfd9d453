// A correct program, much of whose work is done in the C++ library where there is no hook.
#include <cassert>
#include <iostream>
#include <list>
#include <map>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

int main(int count, char** arguments) {
    std::mutex mutex;
    std::map<int, std::string> names;
    std::list<int> order;
    int total = 0;
    std::vector<std::thread> threads;
    const bool has_crowd = count > 1 && std::string(arguments[1]) == "crowd";
    const int size = has_crowd ? 14 : 2;
    threads.reserve(size);
    for (int index = 0; index < size; ++index) {
        if (has_crowd) {
            threads.emplace_back([&] {
                const std::lock_guard guard(mutex);
                ++total;
            });
            continue;
        }
        threads.emplace_back([&, index] {
            std::cout << "adding" << std::endl;
            const std::lock_guard guard(mutex);
            names[index] = "thread " + std::to_string(index);
            order.push_back(index);
            ++total;
        });
    }
    for (std::thread& thread : threads)
        thread.join();
    assert(total == size && names.size() == order.size());
}
