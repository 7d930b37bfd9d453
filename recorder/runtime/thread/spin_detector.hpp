// Tells a thread that is spinning from one that merely reads the same values often.
//
// Two questions hang on this, and they need different amounts of evidence.
//
// Should another thread run now? A wrong yes costs one switch, so a hint is enough: a thread that has read the same
// value several times is made to yield. If it also got work done in between, it is not waiting, so it keeps the
// processor for a time slice and the switch counts as a preemption.
//
// Will it spin for ever? A wrong yes is a false deadlock, and many loops give up after a count, so this takes a proof.
// A thread is in a "cycle" once it comes back to an operation with the same registers and the same live stack, and has
// changed no memory on the way. Even then the loop could call a library that has state of its own, so one iteration is
// single-stepped. The cycle is "pure" if that iteration ran only instrumented code and took no input.
#pragma once

#include "recorder/runtime/thread/operation.hpp"

#include <array>

namespace unravel::runtime {

class SpinDetector {
public:
    /// Whether the cycle runs only code that we can see.
    enum class Purity : std::uint8_t { Unknown, Probing, Pure, Opaque };
    enum class SwitchHint : std::uint8_t { None, Yield, Preempt };

    /// Memory that the cycle reads.
    struct Watch {
        Address address;
        std::uint32_t size;
        bool on_own_stack;
        std::uint64_t digest;
    };

    /// Call before each operation, and `observe` after it.
    void arrive(Thread& self);
    void observe(Thread& self, bool changed_memory);
    /// The thread has learnt something from outside, so its past says nothing about its future.
    void reset();

    /// The pending operation closes an iteration of a cycle.
    bool ends_iteration() const { return ends_iteration_; }
    std::uint64_t iterations() const { return iterations_; }
    bool cycle_sleeps() const { return sleeps_; }
    /// Something that the cycle reads has changed since. Only valid at an iteration.
    bool watched_memory_changed() const;
    /// The first thing that it reads, beyond its own stack.
    const Watch* main_watch() const;

    Purity purity() const { return purity_; }
    /// The cycle counts as pure after its next iteration, unless `found_opaque` is called first.
    void start_probe(bool single_steps) {
        purity_ = Purity::Probing;
        single_steps_ = single_steps;
    }
    void found_opaque() {
        purity_ = Purity::Opaque;
        single_steps_ = false;
    }
    bool wants_stepping() const { return single_steps_; }

    /// Whether the pending operation should let another thread go first.
    SwitchHint switch_hint() const { return switch_hint_; }

private:
    enum class Stage : std::uint8_t { Nothing, Anchored, TopHashed, AllHashed };

    struct Repeat {
        Address address;
        std::uint64_t digest;
        std::uint64_t count;
        std::uint64_t effects; ///< The thread's count of them at the latest of these reads.
    };

    void set_anchor(const Thread& self);
    bool closes_cycle(const Thread& self);
    void watch(const Thread& self, Address address, std::uint32_t size);
    Repeat& flag_repeat(Address address);
    void count_repeat(const Thread& self, std::uint32_t size);
    void update_switch_hint(const Thread& self);

    // Brent's cycle search: the anchor moves whenever `horizon_` operations pass without a return to it.
    Stage stage_ = Stage::Nothing;
    Address anchor_pc_ = 0;
    Address anchor_address_ = 0;
    std::uint32_t anchor_locks_ = 0;
    std::uint64_t since_anchor_ = 0;
    std::uint64_t horizon_ = 0;
    std::uint64_t top_hash_ = 0;
    std::uint64_t full_hash_ = 0;

    bool ends_iteration_ = false;
    bool sleeps_ = false;
    bool single_steps_ = false;
    std::uint64_t iterations_ = 0;
    Purity purity_ = Purity::Unknown;

    /// Watches only wake a parked thread early. A deadlock never rests on them, so extra ones can be dropped.
    std::uint32_t watch_count_ = 0;
    std::array<Watch, 32> watches_{};

    std::array<Repeat, 16> data_repeats_{};
    std::array<Repeat, 8> flag_repeats_{};
    std::uint32_t flags_seen_ = 0;
    std::uint64_t effects_ = 0; ///< Counts the operations that an idle loop would not make.
    SwitchHint switch_hint_ = SwitchHint::None;
    SwitchHint due_hint_ = SwitchHint::None;
    std::uint32_t hint_delay_ = 0;
    std::uint64_t slice_start_ = 0;
};

} // namespace unravel::runtime
