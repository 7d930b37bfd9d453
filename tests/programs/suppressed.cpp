// Three races that suppressions can tell apart.
#include <thread>

namespace stats {

int hits;
int misses;
int evictions;

template <class Number>
class Counter {
public:
    explicit Counter(Number& value) : value_(value) {}
    [[gnu::noinline]] void bump() { value_ = 1; }

private:
    Number& value_;
};

} // namespace stats

#ifdef OWN_SUPPRESSIONS
extern "C" const char* __tsan_default_suppressions() { // NOLINT(bugprone-reserved-identifier)
    return "# Known.\nrace:stats::evictions\n";
}
#endif

namespace {

[[gnu::noinline]] void count_hit() {
    stats::Counter<int>(stats::hits).bump();
}

[[gnu::noinline]] void count_miss() {
    stats::Counter<int>(stats::misses).bump();
}

void serve() {
    count_hit();
    count_miss();
    stats::evictions = 1;
}

} // namespace

int main() {
    const std::jthread first(serve);
    const std::jthread second(serve);
}
