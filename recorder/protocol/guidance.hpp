// What a search has learnt about a program, for the runs that follow.
#pragma once

#include "proto/operation.hpp"
#include "recorder/protocol/addresses.hpp"

#include <compare>

namespace unravel::protocol {

enum class Strategy : std::uint8_t { Rotate, Walk, Pos, Pct, Surw, Race };

/// An array that follows the channel.
template <class T>
struct Slice {
    std::uint64_t offset = 0;
    std::uint64_t count = 0;
};

/// An instruction that has touched memory for which threads compete.
struct ContendedSite {
    std::uint64_t pc = 0;
    std::uint64_t visits = 0; ///< In one run.
};

/// A variable or lock for which threads compete.
struct ContendedObject {
    Range memory;
    Slice<std::uint32_t> uses; ///< In one run, by thread number.
};

/// The last two lists repeat an entry to make it likelier.
struct Guidance {

    Slice<std::uint64_t> quiet_pcs; ///< Sorted. They have only touched memory for which no thread competed.
    Slice<ContendedSite> sites;
    Slice<ContendedObject> objects;
};

/// A fence or a stronger order, tried out without recompiling.
struct Amendment {
    enum class Change : std::uint8_t { Order, FenceAfter, FenceBefore };

    std::uint64_t pc = 0;
    std::uint64_t call_site = 0; ///< If not 0, it only applies while this call is on the stack.
    trace::Kind kind = trace::Kind::Read;
    Change change = Change::Order;
    trace::Order order = trace::Order::SeqCst;

    auto operator<=>(const Amendment&) const = default;
};

} // namespace unravel::protocol
