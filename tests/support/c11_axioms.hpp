// Whether C11 allows an execution, straight from the axioms and with no thought for speed.
//
// The names are those of RC11: Lahav and others, "Repairing sequential consistency in C/C++11", PLDI 2017.
#pragma once

#include <array>
#include <cstdint>

namespace unravel::test {

inline constexpr std::size_t most_events = 64;
/// A bit for each event.
using EventSet = std::uint64_t;

constexpr EventSet only(std::size_t event) {
    return EventSet{1} << event;
}

struct Relation {
    std::array<EventSet, most_events> after{};

    static Relation on(EventSet events);
    bool has(std::size_t from, std::size_t to) const { return (after[from] & only(to)) != 0; }
    void add(std::size_t from, std::size_t to) { after[from] |= only(to); }

    Relation operator|(Relation other) const;
    /// Composition.
    Relation operator*(const Relation& other) const;
    Relation optional() const;
    Relation closure() const;
    bool is_irreflexive() const;
};

struct Execution {
    Relation sb;
    Relation rf;
    Relation mo;
    /// From an unlock to a later lock, from a spawn to the thread's start, and the like.
    Relation library_sw;
    /// These six hold only atomic accesses and fences.
    EventSet reads = 0;
    EventSet writes = 0;
    EventSet fences = 0;
    EventSet acquires = 0;
    EventSet releases = 0;
    EventSet sc = 0;

    Relation happens_before() const;
    bool is_consistent() const;
};

} // namespace unravel::test
