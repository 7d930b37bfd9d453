// The accessors lock, and their callers do not. The lines to name are the callers'.
#include <cassert>
#include <mutex>
#include <thread>

class Gauge {
public:
    int level() {
        const std::lock_guard guard(mutex_);
        return level_; // inside the getter
    }

    void set_level(int level) {
        const std::lock_guard guard(mutex_);
        level_ = level;
    }

private:
    std::mutex mutex_;
    int level_ = 0;
};

Gauge tank;

void pour() {
    const int old_level = tank.level(); // first
    tank.set_level(old_level + 1);      // second
}

int main() {
    tank.set_level(5);
    std::thread one(pour);
    std::thread other(pour);
    one.join();
    other.join();
    assert(tank.level() == 7);
}
