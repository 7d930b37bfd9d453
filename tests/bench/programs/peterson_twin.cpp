// peterson.c with std::thread, and with the lock on the heap.
#include <array>
#include <atomic>
#include <memory>
#include <thread>
#include <unravel.h>

struct Peterson {
    std::array<std::atomic<int>, 2> flag{};
    std::atomic<int> turn{0};
};

static void work(Peterson* lock, int me) {
    const int other = 1 - me;
    do {
        lock->flag[me] = 1;
        lock->turn = other;
        unravel_request("cs");
        while (lock->flag[other] && lock->turn == other) {
        }
        unravel_enter("cs");
        unravel_leave("cs");
        lock->flag[me] = 0;
    } while (unravel_choose(2));
}

int main() {
    const auto lock = std::make_unique<Peterson>();
    std::thread first(work, lock.get(), 0);
    std::thread second(work, lock.get(), 1);
    first.join();
    second.join();
}
