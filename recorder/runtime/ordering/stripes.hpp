// The locks that order a parallel run.
//
// A "stripe" is a spin lock that covers all the cache lines that hash to it. An operation that holds it takes a
// "ticket", the next number of that stripe, and logs it. Two operations that conflict share a stripe, so their tickets
// say which came first, and the launcher merges the threads' logs by that alone.
#pragma once

#include "recorder/runtime/thread/log.hpp"

#include <span>

namespace unravel::runtime {

struct alignas(64) Stripe {
    std::atomic<bool> held{false};
    std::atomic<bool> wanted{false};
    std::uint32_t next_ticket = 0;
    std::uint32_t sleepers = 0; ///< Threads whose operation on it is not ready.
};

Stripe& stripe_of(Address address);

/// The stripes of one operation.
class StripeSet {
public:
    void clear() { count_ = 0; }
    void add(Address address, std::size_t size);

    void lock();
    void unlock();
    /// The short way, for an operation within one cache line.
    void lock_only(Address address);
    void publish_and_unlock_only(Log& log);
    bool is_locked() const { return locked_; }
    bool is_wanted() const;

    /// Adds each stripe's next ticket to the open group.
    void take_tickets(Log& log) const;

private:
    static constexpr std::uint32_t capacity = 512;

    bool covers_all() const { return count_ > capacity; }
    template <class Visit>
    void for_each(Visit visit) const;

    bool locked_ = false;
    std::uint32_t count_ = 0;
    std::array<std::uint16_t, capacity> indices_{};
};

} // namespace unravel::runtime
