// Failures whose explanations need more than two lines. The argument chooses one.
#include <array>
#include <atomic>
#include <cstdio>
#include <cstdlib>
#include <future>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <thread>
#include <unravel.h>

#define EXPECT(condition) ((condition) ? void() : give_up(#condition))

namespace {

struct Account {
    long cents = 0;
    std::mutex guard;
};

struct Parcel {
    int weight = 0;
    int scans = 0;
};

int failures;
int visits;
volatile int last_driver;
std::array<volatile bool, 2> wants_to_cross;

[[noreturn, gnu::noinline]] void give_up(const char* condition) {
    std::fprintf(stderr, "failure %d: %s\n", ++failures, condition);
    std::abort();
}

[[gnu::noinline]] void take(std::mutex& mutex) {
    mutex.lock();
}

[[gnu::noinline]] void move_money(Account& from, Account& to) {
    take(from.guard);
    take(to.guard); // second lock
    to.cents += from.cents;
    to.guard.unlock();
    from.guard.unlock();
}

void deadlock() {
    const auto savings = std::make_unique<Account>(); // first account
    const auto current = std::make_unique<Account>();
    std::thread other(move_money, std::ref(*savings), std::ref(*current));
    move_money(*current, *savings);
    other.join();
}

void use_after_free() {
    auto* parcel = new Parcel;
    std::thread scanner([parcel] { ++parcel->scans; });
    delete parcel; // frees
    scanner.join();
}

struct Visitor {
    std::shared_ptr<int> step;
    void operator()() const { visits += *step; }
};

void own_check() {
    const auto step = std::make_shared<int>(1);
    std::thread first(Visitor{step});
    auto second = std::async(std::launch::async, [step] { visits += *step; });
    first.join();
    second.get();
    EXPECT(visits == 2);
}

std::atomic<bool> has_begun;
std::atomic<bool> has_left;
std::thread courier;

[[gnu::noinline]] void send_parcel() {
    Parcel parcel;
    courier = std::thread(
        [](Parcel* own) {
            own->weight = 1;
            has_begun = true;
            while (!has_left) {
            }
            own->scans = 1;
        },
        &parcel);
    while (!has_begun) {
    }
}

void dead_frame() {
    send_parcel();
    has_left = true;
    courier.join();
}

template <class... Cargo>
void drive_over_the_bridge(int driver) {
    last_driver = driver;
    unravel_request("bridge");
    while (wants_to_cross.at(1 - driver)) {
    }
    wants_to_cross.at(driver) = true;
    unravel_enter("bridge");
    unravel_leave("bridge");
    wants_to_cross.at(driver) = false;
}

void broken_lock() {
    using Manifest = std::map<std::string, std::map<std::string, std::string>>;
    std::thread east(drive_over_the_bridge<Manifest, Account>, 0);
    std::thread west(drive_over_the_bridge<Manifest, Parcel>, 1);
    east.join();
    west.join();
}

} // namespace

int main(int /*count*/, char** arguments) {
    const std::map<std::string, void (*)()> cases{{"deadlock", deadlock},
                                                  {"use_after_free", use_after_free},
                                                  {"own_check", own_check},
                                                  {"dead_frame", dead_frame},
                                                  {"broken_lock", broken_lock}};
    cases.at(arguments[1])();
}
