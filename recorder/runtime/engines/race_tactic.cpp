// Steers toward races: it picks a few places where threads have competed, and holds back those that get there while
// the others go on. That costs the same among a hundred threads, or after a million steps, as among two.
#include "recorder/runtime/engines/tactic.hpp"
#include "recorder/runtime/system/modules.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

#include <utility>

namespace unravel::runtime {
namespace {

/// Tells the callers of one function apart, as far as the offsets in their pages do.
std::uint64_t context_of(const Thread& thread) {
    constexpr std::uint32_t levels = 6;
    std::uint64_t context = 0;
    for (std::uint32_t level = thread.calls.depth(); level > 0 && level + levels > thread.calls.depth(); --level)
        context = context * page_size + thread.calls.at(level - 1).call_site % page_size + (context >> 52);
    return context;
}

class Trap {
public:
    Trap() = default;
    explicit Trap(const protocol::ContendedSite& site) : pc_(site.pc), salt_(ranking.random.next()) {
        Random& random = ranking.random;
        catches_after_ = random.one_in(3);
        kind_ = static_cast<Catch>(random.below(static_cast<std::uint64_t>(Catch::Kinds)));
        // Bugs gather at the start and the end of a loop.
        const std::uint64_t offset =
            random.below(random.one_in(2) ? site.visits : std::min<std::uint64_t>(site.visits, 3));
        visits_to_go_ = random.one_in(2) ? offset : site.visits - 1 - offset;
    }

    bool catches_after() const { return catches_after_; }

    bool catches(const Thread& thread) {
        if (pc_ != stable_address(thread.operation.pc))
            return false;
        const auto visit = static_cast<std::int64_t>(visits_to_go_--);
        switch (kind_) {
        case Catch::One:
            return visit == 0;
        case Catch::FromOneOn:
            return visit <= 0;
        case Catch::SomeThreads:
            return Random(salt_ + thread.number).one_in(2);
        case Catch::SomeCallers:
            return Random(salt_ + context_of(thread)).one_in(2);
        default:
            return true;
        }
    }

private:
    enum class Catch : std::uint8_t { All, AllAgain, One, FromOneOn, SomeThreads, SomeCallers, Kinds };

    Address pc_ = 0;
    std::uint64_t salt_ = 0;
    std::uint64_t visits_to_go_ = 0;
    Catch kind_ = Catch::All;
    bool catches_after_ = false;
};

class RaceSteering final : public Tactic {
public:
    void start() {
        count_ = 1 + ranking.random.below(traps_.size());
        for (Trap& trap : std::span(traps_).first(count_))
            trap = Trap(ranking.any_of(session.plan().guidance.sites));
        odds_of_release_ = std::array<std::uint64_t, 4>{1, 2, 8, UINT64_MAX}[ranking.random.below(4)];
        released_runs_first_ = !ranking.random.one_in(4);
        std::fill_n(armed_.begin(), std::exchange(armed_slots_, 0), false);
    }

    bool arrive(Thread& thread) override {
        bool held = std::exchange(armed_[thread.slot], false);
        for (Trap& trap : std::span(traps_).first(count_))
            if (trap.catches(thread))
                (trap.catches_after() ? armed_[thread.slot] : held) = true;
        armed_slots_ = std::max(armed_slots_, thread.slot + 1);
        ranking.set_held(thread, held);
        return true;
    }

    /// The other side of the race has come, so now the order is the opposite of the usual one.
    void stepped(const Thread& thread) override {
        for (const Thread* other : all_threads()) {
            if (ranking.is_held(*other) && compete(thread.operation, other->operation) &&
                ranking.random.one_in(odds_of_release_)) {
                ranking.set_held(*other, false);
                ranking.redraw(*other);
                if (released_runs_first_)
                    ranking.lower(thread);
            }
        }
    }

private:
    std::array<Trap, 3> traps_{};
    std::size_t count_ = 0;
    std::uint64_t odds_of_release_ = 0;
    bool released_runs_first_ = false;
    std::uint32_t armed_slots_ = 0;
    std::array<bool, protocol::max_slots> armed_{}; ///< The thread is to be held at its next point.
};

constinit RaceSteering steering;

} // namespace

Tactic& race_tactic() {
    steering.start();
    return steering;
}

} // namespace unravel::runtime
