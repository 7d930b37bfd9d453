// The stores that a load may still see under C11, and what each thread knows of them.
//
// Each location keeps its stores in modification order ([intro.races]/4). A view names one store of each location, by
// its place in that order. Everything is a view, the order of the seq_cst operations too, so the state stays finite
// while loads go on.
#pragma once

#include "recorder/runtime/thread/thread.hpp"

#include <array>
#include <bitset>
#include <span>

namespace unravel::runtime::c11 {

inline constexpr std::size_t max_locations = 64;
inline constexpr std::size_t max_stores = 24;

inline constexpr std::size_t max_open_accesses = 256;
/// A bit for each of the accesses in c11_races.hpp.
using AccessSet = std::bitset<max_open_accesses>;

struct View {
    std::array<std::uint8_t, max_locations> at{};

    void join(const View& other) {
        for (std::size_t location = 0; location < max_locations; ++location)
            at[location] = std::max(at[location], other.at[location]);
    }
    bool operator==(const View&) const = default;
};

/// What passes from a release to an acquire.
///
/// The "bound" of some seq_cst operations is the view of the latest stores that they, or any that must come before
/// them in the total order, have made or, if they are fences, have seen. An access that comes after them may not go
/// below it.
struct Knowledge {
    View seen;          ///< By accesses that happen before.
    View fenced;        ///< The bound of the seq_cst fences that happen before.
    View strong;        ///< The bound of the seq_cst operations that strongly happen before.
    AccessSet accesses; ///< Those that happen before. Only 'verify' has any.

    void join(const Knowledge& other) {
        accesses |= other.accesses;
        seen.join(other.seen);
        fenced.join(other.fenced);
        strong.join(other.strong);
    }
    bool operator==(const Knowledge&) const = default;
};

struct Store {
    Uint128 value = 0;
    Knowledge released;
    View bound;            ///< Of itself if it is seq_cst, and of the fences before it.
    View readers_bound;    ///< The same for the loads that have read it.
    View sequence_bound;   ///< Of the seq_cst stores in whose release sequences it is.
    bool is_taken = false; ///< The next store is a read-modify-write of this one, so nothing may come between.
    std::uint32_t thread = 0;
    std::uint64_t step = 0;
};

/// An atomic object, or with size 0 a lock or the like, whose one store holds what was released there.
struct Location {
    Address address = 0;
    std::uint32_t size = 0;
    std::uint32_t count = 0; ///< 0 if it is free.
    /// The latest store in the trace.
    std::uint32_t last_thread = 0;
    std::uint64_t last_step = 0;
    std::array<Store, max_stores> stores;

    Store& newest() { return stores[count - 1]; }
};

struct Viewpoint {
    Knowledge now;
    Knowledge at_release_fence;
    Knowledge for_acquire_fence;
};

Viewpoint& viewpoint_of(const Thread& thread);
/// Some are free. A location's index here is its index in every view.
std::span<Location> locations();

/// Null if nothing is known of it.
Location* find_location(Address address, std::uint32_t size);
/// With one store. It may cut other locations' histories short, to make room.
Location& add_location(Address address, std::uint32_t size, Uint128 value);
void forget_atomics(Address address, std::uint32_t size);

/// Call before choosing a place for a store.
void make_room(Location& location);
Store& insert_store(Location& location, std::uint32_t place);

/// The operations with this bound now come before all those that have touched a later store than `place`.
void order_before_later_ones(const Location& location, std::uint32_t place, const View& bound);

/// Whether what the thread does not know yet has to be kept for it.
bool holds_history(const Thread& thread);

/// In the same order for states that allow the same.
void for_each_access_set(void (*visit)(AccessSet& set, void* context), void* context);

/// Drops what no thread can see any more.
void collect_garbage();

/// The same bytes for states that allow the same. They last until the next call.
std::span<const char> save();
void restore(std::span<const char> bytes);

inline std::size_t index_of(const Location& location) {
    return static_cast<std::size_t>(&location - locations().data());
}

} // namespace unravel::runtime::c11
