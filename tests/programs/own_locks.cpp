// Two kinds of lock with no annotations. Each thread also holds a lock of its own, which must not clash.
#include <atomic>
#include <thread>

struct Swapping {
    void lock() {
        while (held.exchange(true)) {
        }
    }
    void unlock() { held = false; }
    std::atomic<bool> held;
};

struct Hopeful {
    void lock() {
        while (held) {
        }
        held = true;
    }
    void unlock() { held = false; }
    std::atomic<bool> held;
};

static Swapping swapping;
static Hopeful hopeful;

static void work() {
    Swapping own{};
    own.lock();
    swapping.lock();
    swapping.unlock();
    hopeful.lock();
    hopeful.unlock();
    own.unlock();
}

int main() {
    std::thread other(work);
    work();
    other.join();
}
