// Tells a thread that spins on values from one that merely reads them often.
//
// Repeated reads only make a thread give way, since many loops give up after some count. It is in a cycle once it
// returns to an operation with the same registers and live stack, having changed nothing on the way. Even that
// proves nothing if the loop calls into a library, so before a deadlock is declared one lap is single-stepped.
#pragma once

#include "recorder/runtime/core/operation.hpp"

#include <array>

namespace unravel::runtime {

class SpinDetector {
public:
    /// Whether the cycle runs only code that we can see.
    enum class Purity : std::uint8_t { Unknown, Probing, Pure, Opaque };
    enum class Courtesy : std::uint8_t { None, GivesWay, OutOfTime };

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

    /// The pending operation closes a lap of a cycle.
    bool at_lap() const { return at_lap_; }
    std::uint64_t laps() const { return laps_; }
    bool cycle_sleeps() const { return sleeps_; }
    /// Something that the cycle reads has changed since. Only valid at a lap.
    bool watched_memory_changed() const;
    /// The first thing that it reads, beyond its own stack.
    const Watch* main_watch() const;

    Purity purity() const { return purity_; }
    void start_probe() { purity_ = Purity::Probing; }
    void found_opaque() { purity_ = Purity::Opaque; }
    bool wants_stepping() const { return purity_ == Purity::Probing; }

    /// Whether the pending operation should let another thread go first.
    Courtesy courtesy() const { return courtesy_; }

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
    void count_repeat(const Thread& self, std::uint32_t size);
    void update_courtesy(const Thread& self);

    // Brent's cycle search: the anchor moves whenever `horizon_` operations pass without a return to it.
    Stage stage_ = Stage::Nothing;
    Address anchor_pc_ = 0;
    Address anchor_address_ = 0;
    std::uint32_t anchor_locks_ = 0;
    std::uint64_t since_anchor_ = 0;
    std::uint64_t horizon_ = 0;
    std::uint64_t top_hash_ = 0;
    std::uint64_t full_hash_ = 0;

    bool at_lap_ = false;
    bool sleeps_ = false;
    std::uint64_t laps_ = 0;
    Purity purity_ = Purity::Unknown;

    /// Watches only wake a parked thread early. A deadlock never rests on them, so extra ones can be dropped.
    std::uint32_t watch_count_ = 0;
    std::array<Watch, 32> watches_{};

    std::array<Repeat, 16> repeats_{};
    std::uint64_t effects_ = 0; ///< Counts the operations that an idle loop would not make.
    Courtesy courtesy_ = Courtesy::None;
    Courtesy courtesy_due_ = Courtesy::None;
    std::uint32_t courtesy_delay_ = 0;
    std::uint64_t last_courtesy_step_ = 0;
};

} // namespace unravel::runtime
