// The published ways to sample schedules.
#include "recorder/runtime/engines/tactic.hpp"
#include "recorder/runtime/system/modules.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

#include <numeric>

namespace unravel::runtime {
namespace {

/// Switches thin out as a run goes on, so that a long one costs little more than its steps.
constexpr std::uint64_t points_per_thinning = 4000;

void redraw_all() {
    for (const Thread* thread : all_threads())
        ranking.redraw(*thread);
}

/// Draws all priorities again at random moments, so it is good at bugs that need many switches.
class Walk final : public Tactic {
public:
    void start() {
        odds_ = std::uint64_t{1} << ranking.random.below(8);
        points_ = 0;
    }

    bool arrive(Thread& /*thread*/) override {
        const bool switches = ranking.random.one_in(odds_ * (1 + points_++ / points_per_thinning));
        if (switches)
            redraw_all();
        return switches;
    }

private:
    std::uint64_t odds_ = 0;
    std::uint64_t points_ = 0;
};

/// Partial-order sampling (Yuan, Yang and Gu, CAV 2018) draws a priority for each operation, and again for those that
/// conflict with a step just made, so it can hold one thread back for long.
class Pos final : public Tactic {
public:
    void start() { points_ = 0; }

    bool arrive(Thread& thread) override {
        ranking.redraw(thread);
        return points_++ < points_per_thinning || ranking.random.one_in(points_ / points_per_thinning);
    }

    void stepped(const Thread& thread) override {
        for (const Thread* other : all_threads())
            if (compete(thread.operation, other->operation))
                ranking.redraw(*other);
    }

private:
    std::uint64_t points_ = 0;
};

/// Probabilistic concurrency testing (Burckhardt and others, ASPLOS 2010) keeps its priorities, but for a few points at
/// which the running thread drops to the bottom. Ours counts only the points on one object.
class Pct final : public Tactic {
public:
    void start() {
        const protocol::ContendedObject& object = ranking.any_of(session.plan().guidance.objects);
        const auto uses = session.channel->view(object.uses);
        const std::uint64_t points = std::accumulate(uses.begin(), uses.end(), std::uint64_t{1});
        memory_ = object.memory;
        points_ = 0;
        const std::uint64_t depth = 1 + ranking.random.below(changes_.size());
        for (std::size_t index = 0; index < changes_.size(); ++index)
            changes_[index] = index < depth ? 1 + ranking.random.below(points) : 0;
    }

    bool arrive(Thread& thread) override {
        if (memory_.contains(stable_address(thread.operation.address)) && std::ranges::count(changes_, ++points_) != 0)
            ranking.lower(thread);
        return true;
    }

private:
    protocol::Range memory_;
    std::uint64_t points_ = 0;
    std::array<std::uint64_t, 3> changes_{};
};

/// The selectively uniform random walk (Zhao, Wolff, Mathur and Roychoudhury, ASPLOS 2025) makes every order of the
/// steps on one object equally likely: the next goes to a thread in proportion to how many it has left.
class Surw final : public Tactic {
public:
    void start() {
        const protocol::ContendedObject& object = ranking.any_of(session.plan().guidance.objects);
        const auto uses = session.channel->view(object.uses);
        memory_ = object.memory;
        threads_ = std::min(uses.size(), left_.size());
        std::copy_n(uses.begin(), threads_, left_.begin());
        total_ = std::accumulate(left_.begin(), left_.begin() + threads_, std::uint64_t{0});
        intend();
    }

    bool arrive(Thread& thread) override {
        constexpr std::uint64_t odds_of_redraw = 4;
        if (ranking.random.one_in(odds_of_redraw))
            ranking.redraw(thread);
        ranking.set_held(thread, total_ != 0 && thread.number != intended_ && is_selected(thread));
        return true;
    }

    void stepped(const Thread& thread) override {
        if (!is_selected(thread))
            return;
        if (left_for(thread) != 0) {
            --left_[thread.number];
            --total_;
        }
        intend();
        for (const Thread* other : all_threads())
            if (total_ == 0 || other->number == intended_)
                ranking.set_held(*other, false);
    }

    /// The intended thread cannot get there yet.
    Thread* release() override {
        Thread* chosen = nullptr;
        std::uint64_t weights = 0;
        for (Thread* thread : all_threads()) {
            if (!ranking.is_held(*thread) || readiness(*thread) != Readiness::Runnable)
                continue;
            const std::uint64_t weight = std::max(left_for(*thread), 1U);
            if (ranking.random.below(weights += weight) < weight)
                chosen = thread;
        }
        return chosen;
    }

private:
    bool is_selected(const Thread& thread) const { return memory_.contains(stable_address(thread.operation.address)); }
    std::uint32_t left_for(const Thread& thread) const { return thread.number < threads_ ? left_[thread.number] : 0; }

    void intend() {
        std::uint64_t ticket = total_ != 0 ? ranking.random.below(total_) : 0;
        for (intended_ = 0; intended_ < threads_ && ticket >= left_[intended_]; ++intended_)
            ticket -= left_[intended_];
    }

    protocol::Range memory_;
    std::size_t threads_ = 0;
    std::uint64_t total_ = 0;
    std::uint32_t intended_ = 0;
    std::array<std::uint32_t, protocol::max_slots> left_{};
};

template <class Kind>
Tactic& started() {
    static constinit Kind tactic;
    tactic.start();
    return tactic;
}

} // namespace

Tactic& walk_tactic() {
    return started<Walk>();
}

Tactic& pos_tactic() {
    return started<Pos>();
}

Tactic& pct_tactic() {
    return started<Pct>();
}

Tactic& surw_tactic() {
    return started<Surw>();
}

} // namespace unravel::runtime
