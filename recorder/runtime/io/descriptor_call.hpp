// A call that may block on file descriptors, as a series of steps that do not.
//
// The kernel keeps the state: the operation is ready when poll says so. What comes from outside depends on timing,
// so each step's result is logged, and a replay makes the same result come about.
#pragma once

#include "recorder/runtime/io/openings.hpp"
#include "recorder/runtime/primitives/waiting.hpp"

#include <optional>
#include <poll.h>
#include <span>

namespace unravel::runtime {

class DescriptorCall {
public:
    /// Returns the result or a negated errno: -EAGAIN if it was not to wait, -ETIME if the time ran out.
    long run(const Wait& wait, Address pc);

    /// A call that is waiting keeps its file open, and closing the descriptor does not wake it. Call this in the step
    /// that closes.
    static void hold_open_for_waiters(Thread& self, int descriptor);

protected:
    DescriptorCall(Kind kind, int descriptor, std::span<pollfd> watched, Interruption interruption);
    ~DescriptorCall() = default;

    /// Makes the call without blocking, in the runtime. Returns -EAGAIN if there is nothing to do yet.
    virtual long attempt(Thread& self, std::optional<long> scripted) = 0;
    /// What a replay compares.
    virtual std::uint64_t value_of(long result) const { return static_cast<std::uint32_t>(result); }

    /// Whether `attempt` may get somewhere.
    virtual bool is_worth_trying() const { return poll_watched(); }

    /// Whether a watched descriptor is ready within that time.
    bool poll_watched(int milliseconds = 0) const;
    /// Gives the watched descriptors the program's numbers again, if one has been closed.
    void forget_hold();
    /// Call once the last `run` is over.
    void release_hold(Address pc);

    int descriptor_; ///< If it has been closed meanwhile, a duplicate.
    const DescriptorFacts facts_;

private:
    static DescriptorCall& of(const Thread& thread);
    static bool is_ready(const Thread& thread);
    static void apply(Thread& self);
    static Nanoseconds alarm(const Thread& thread);
    static Reach reach(const Thread& thread);
    static std::uint64_t awaited(const Thread& thread);
    static void name_lacking_input(const Thread& thread);
    static const Polling polling; // NOLINT(bugprone-dynamic-static-initializers): its definition is constinit.

    void step(Thread& self, const Wait& wait, Nanoseconds deadline, Address pc);
    long decide(Thread& self);
    long attempt_with_arrivals(Thread& self);
    void hold_open(int descriptor);
    bool watches(int descriptor) const;
    template <class Visit>
    void for_each_opening(Visit visit) const;

    struct Hold {
        int closed = -1;
        int duplicate = -1;
    } hold_;
    const int number_; ///< The descriptor, as the program knows it.
    Kind kind_;
    std::span<pollfd> watched_;
    Interruption interruption_;
    std::optional<long> scripted_;
    long result_ = 0;
};

} // namespace unravel::runtime
