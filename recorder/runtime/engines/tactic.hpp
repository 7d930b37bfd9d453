// How a random run ranks its threads. The ready thread with the highest priority runs, unless it is held back.
//
// A "point" is a step that another thread may be able to observe. Only there is the ranking consulted.
#pragma once

#include "recorder/runtime/engines/readiness.hpp"
#include "recorder/runtime/system/session.hpp"

namespace unravel::runtime {

class Ranking {
public:
    void start(std::uint64_t seed) {
        random = Random(seed);
        lowest_ = drawn;
    }

    std::uint64_t priority(const Thread& thread) {
        std::uint64_t& own = places_[thread.slot].priority;
        return own != 0 ? own : own = random.next() | drawn;
    }
    void redraw(const Thread& thread) { places_[thread.slot].priority = 0; }
    void raise(const Thread& thread) { places_[thread.slot].priority = UINT64_MAX; }
    void lower(const Thread& thread) { places_[thread.slot].priority = --lowest_; }

    bool is_held(const Thread& thread) const { return places_[thread.slot].held; }
    void set_held(const Thread& thread, bool held) { places_[thread.slot].held = held; }

    template <class T>
    const T& any_of(protocol::Slice<T> slice) {
        return session.channel->view(slice)[random.below(slice.count)];
    }

    Random random;

private:
    static constexpr std::uint64_t drawn = std::uint64_t{1} << 63;

    struct Place {
        std::uint64_t priority = 0; ///< 0 is "draw again".
        bool held = false;
    };

    std::uint64_t lowest_ = 0;
    std::array<Place, protocol::max_slots> places_{};
};

inline constinit Ranking ranking;

class Tactic {
public:
    /// The thread is about to step at a point. Returns false to let it go on with no look at the others.
    virtual bool arrive(Thread& thread) = 0;
    virtual void stepped(const Thread& /*thread*/) {}
    /// Only held threads are ready. This picks the one to let go; null for any.
    virtual Thread* release() { return nullptr; }

protected:
    ~Tactic() = default;
};

inline bool compete(const Operation& one, const Operation& other) {
    return one.address == other.address && (one.kind != Kind::Read || other.kind != Kind::Read);
}

// Each starts afresh. All but the first two need the plan's guidance.
Tactic& walk_tactic();
Tactic& pos_tactic();
Tactic& pct_tactic();
Tactic& surw_tactic();
Tactic& race_tactic();

} // namespace unravel::runtime
