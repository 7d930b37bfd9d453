// A ticket lock in C++, with std::thread and the scope guard. Threads are served in the order of their tickets.
#include <atomic>
#include <iostream>
#include <pthread.h>
#include <thread>
#include <unravel.h>
#include <vector>

class TicketLock {
public:
    void lock() {
        const unsigned ticket = next_ticket_.fetch_add(1, std::memory_order_relaxed);
        unravel_request("guest book");
        while (now_serving_.load(std::memory_order_acquire) != ticket)
            std::this_thread::yield();
    }

    void unlock() { now_serving_.fetch_add(1, std::memory_order_release); }

private:
    std::atomic<unsigned> next_ticket_ = 0;
    std::atomic<unsigned> now_serving_ = 0;
};

int main() {
    TicketLock lock;
    std::vector<const char*> guest_book;
    const auto sign = [&](const char* name) {
        pthread_setname_np(pthread_self(), name);
        lock.lock();
        {
            const unravel::section inside("guest book");
            guest_book.push_back(name);
        }
        lock.unlock();
    };
    std::thread early(sign, "early");
    std::thread late(sign, "late");
    early.join();
    late.join();
    std::cout << guest_book[0] << ' ' << guest_book[1] << '\n';
}
