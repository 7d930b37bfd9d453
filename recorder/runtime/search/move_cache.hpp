// What a thread does next depends on its own state and on memory, and seldom on where the other threads are. Most
// states differ from earlier ones only in that, so most moves need not be run again.
//
// A thread's surroundings are memory, whether each other thread lives and is detached, and the whole state of those
// that have finished or whose stacks may be in its reach. A move that looks at any more of the others is never kept.
#pragma once

#include "recorder/protocol/state_graph.hpp"
#include "recorder/runtime/search/interner.hpp"
#include "recorder/runtime/search/races.hpp"
#include "recorder/runtime/search/sharing.hpp"

namespace unravel::runtime {

/// The numbers of its parts. It is stored without the threads that do not exist yet.
struct State {
    Bytes bytes() const {
        return {reinterpret_cast<const char*>(this), offsetof(State, threads) + thread_count * sizeof(std::uint32_t)};
    }

    std::uint32_t memory = 0;
    std::uint32_t history = 0;
    std::array<std::uint32_t, protocol::max_verified_threads> threads{};
    std::uint32_t thread_count = 0;
};

/// One way that a move can go.
struct Effect {
    void apply_to(State& state, std::uint32_t mover) const {
        if (whole != nullptr) {
            state = *whole;
            return;
        }
        state.memory = memory;
        state.threads[other_slot] = other;
        state.threads[mover] = own;
    }

    Address entered_section = 0;  ///< If it is not 0, whom the move overtakes has to be worked out anew.
    const State* whole = nullptr; ///< The next state, for an effect that is not kept. It has none of the parts below.
    std::uint32_t move = 0;
    std::uint32_t memory = 0;
    std::uint32_t own = 0;
    std::uint32_t other = 0; ///< The one other thread that it changes. With none, the mover again.
    std::uint8_t other_slot = 0;
    bool exits = false;
};

/// What a running thread can do in some surroundings.
struct Prospect {
    Address requested_section = 0;
    Address wanted_lock = 0; ///< That it waits to have alone, or is about to.
    decltype(Thread::known_locks) known_locks{};
    std::uint32_t holder = 0; ///< Of what it is blocked on, or trace::no_thread.
    ThreadSet enablers = 0;
    ThreadSet rivals = 0; ///< Of the moves that have been run.
    std::uint32_t kin = 0;
    std::uint32_t unseen_accesses = 0;
    bool is_known = false;
    bool is_enabled = false;
    bool is_blocked = false;
    bool joins = false;
    bool has_buffered_stores = false;
    bool is_newborn = false; ///< And its first move is of no concern to the others.
    bool is_in_region = false;
    Footprint footprint; ///< Empty unless it is enabled.

    // These are empty until they have been run, and if they cannot be kept.
    std::span<const Effect> steps;
    std::span<const Effect> flush;
};

class MoveCache {
public:
    void clear(bool is_on);

    /// For the calls that follow.
    void look_at(const State& state);
    Prospect& prospect_of(std::uint32_t slot);
    /// For a thread whose very readiness depends on where the others are.
    Prospect& unkept_prospect_of(std::uint32_t slot) { return unkept_[slot] = {}; }

    /// Collects the effects of one move, in order. Those that `end` gives last until the next `look_at`, and for good
    /// if `can_keep`.
    void begin() {
        first_effect_ = effect_count_;
        first_passing_ = passing_count_;
        can_keep_ = is_on_;
    }
    void add(std::uint32_t mover, const State* next, std::uint32_t move, Address entered_section,
             bool consults_threads);
    std::span<const Effect> end();
    bool can_keep() const { return can_keep_; }

    std::size_t memory() const;

private:
    bool is_on_ = false;
    bool can_keep_ = false;
    const State* state_ = nullptr;
    State surroundings_;
    std::uint32_t surroundings_id_ = 0;
    std::uint64_t lookups_ = 0;
    Interner all_surroundings_;
    Interner keys_;
    Prospect* prospects_ = nullptr;
    Effect* effects_ = nullptr;
    std::size_t effect_count_ = 0;
    std::size_t first_effect_ = 0;
    Effect* passing_effects_ = nullptr; ///< Those of the state in hand, as they were made.
    State* passing_states_ = nullptr;
    std::size_t passing_count_ = 0;
    std::size_t first_passing_ = 0;
    std::array<Prospect, protocol::max_verified_threads> unkept_{};
};

} // namespace unravel::runtime
