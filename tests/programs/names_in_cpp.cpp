// A line that ends in an arrow makes an access with the name and the value after it. A tilde stands for any text.
// A line marked "libstdc++" rests on code that libc++ has in its shared library.
#include <array>
#include <atomic>
#include <coroutine>
#include <deque>
#include <functional>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <thread>
#include <tuple>
#include <unordered_map>
#include <vector>

enum class State : unsigned char { Vacant, Sold };

struct Room {
    int floor = 0;
    State state = State::Vacant;
};

struct Shape {
    virtual ~Shape() = default;
    int depth = 0;
};

struct Circle : Shape {
    double radius = 0;
};

struct Session {
    std::mutex lock;
    bool hung_up = false;
    std::string user;
    std::optional<int> port;
    std::atomic<Room*> room{nullptr};
    std::unique_ptr<Shape> shape;
    std::vector<int> scores;
};

struct Task {
    struct promise_type {
        Task get_return_object() { return {std::coroutine_handle<promise_type>::from_promise(*this)}; }
        static std::suspend_never initial_suspend() { return {}; }
        static std::suspend_always final_suspend() noexcept { return {}; }
        void return_void() {}
        void unhandled_exception() {}
    };
    std::coroutine_handle<promise_type> handle;
};

struct Waiter {
    int turn = 0;
};

std::vector<Room> hall(6);
std::array<Room, 3> annex;
std::deque<Room> wing;
std::map<std::string, Room> suites;
std::unordered_map<int, Room> bookings;
std::list<Room> repairs;
std::map<int, std::vector<int>> ratings;
std::vector<std::unique_ptr<Room>> lodges;
std::tuple<int, double> totals;
std::function<void()> count_call;
int* progress_of_task;
std::array<Waiter*, 2> waiters;

Task count_progress() {
    int progress = 0;
    progress_of_task = &progress;
    co_await std::suspend_always();
}

[[gnu::noinline]] void use_containers(State state) {
    hall[4].state = state;                         // -> hall[4].state = Sold
    annex[1].floor = -3;                           // -> annex[1].floor = -3
    wing[100].floor = 2;                           // -> wing[100].floor = 2
    suites.at("blue").floor = 3;                   // libstdc++ -> suites["blue"].floor = 3
    suites.at("the long and quiet one").floor = 8; // libstdc++ -> suites["the long and quiet one"].floor = 8
    bookings.at(12).floor = 4;                     // -> bookings[12].floor = 4
    repairs.back().floor = 5;                      // -> repairs[#1].floor = 5
    ratings.at(-7)[1] = 6;                         // -> ratings[-7][1] = 6
    lodges[1]->floor = 7;                          // -> lodges[1]->floor = 7
    std::get<1>(totals) = 0.25;                    // -> totals[1] = 0.25
}

[[gnu::noinline]] void use_session(Session& session) {
    const std::lock_guard guard(session.lock);          // -> session->lock
    session.hung_up = true;                             // -> session->hung_up = true
    session.user = "ann";                               // libstdc++ -> session->user = {text="ann"}
    session.port = 80;                                  // -> session->port = 80
    session.room = &hall[2];                            // -> session->room = &hall[2]
    session.shape->depth = 1;                           // -> session->shape->depth = 1
    dynamic_cast<Circle&>(*session.shape).radius = 2.5; // -> session->shape->radius = 2.5
    session.scores[2] = 9;                              // -> session->scores[2] = 9
}

[[gnu::noinline]] void use_all(Session& session) {
    use_containers(State::Sold);
    use_session(session);
    count_call();
    *progress_of_task = 1; // -> count_progress_frame~ = 1
}

void lend_waiter(int index, const std::function<void()>& meanwhile) {
    Waiter waiter;
    waiters.at(index) = &waiter;
    meanwhile();
    waiters.at(index) = nullptr;
}

[[gnu::noinline]] void call_waiters() {
    waiters[0]->turn = 1; // -> waiter@main.turn = 1
    waiters[1]->turn = 2; // -> waiter@T2.turn = 2
}

int main() {
    while (wing.size() < 120)
        wing.emplace_back();
    suites["red"].floor = suites["blue"].floor = suites["the long and quiet one"].floor = 1;
    bookings[11].floor = bookings[12].floor = 1;
    repairs.resize(2);
    ratings[-7] = {1, 2, 3};
    for (int count = 0; count < 2; ++count)
        lodges.push_back(std::make_unique<Room>());
    count_call = [calls = 0, history = std::array<long, 4>()]() mutable {
        history.at(++calls) = -1; // -> ~.history[2] = -1
    };
    const Task task = count_progress();
    auto session = std::make_shared<Session>();
    session->shape = std::make_unique<Circle>();
    session->scores.resize(4);
    use_all(*session);
    std::thread([session] { use_all(*session); }).join();
    task.handle.destroy();
    lend_waiter(0, [] { std::thread(lend_waiter, 1, [] { std::thread(call_waiters).join(); }).join(); });
}
