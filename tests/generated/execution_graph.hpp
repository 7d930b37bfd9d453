// What a program has done so far under C11, kept whole so that the axioms can judge it.
//
// With no load buffering, every execution can be built one event at a time, and each prefix of an allowed one is
// allowed too. So the enumerator tries every way to add an event, and keeps those that the axioms accept.
#pragma once

#include "generated/program.hpp"
#include "support/c11_axioms.hpp"

#include <string>

namespace unravel::test::generated {

class ExecutionGraph {
public:
    enum class Role : std::uint8_t { Atomic, Fence, Plain, Library, Output };

    struct Event {
        Role role = Role::Library;
        std::uint8_t thread = 0;
        std::uint8_t address = 0;
        bool reads = false; ///< For the library, that it acquires. It does so from every earlier release there.
        bool writes = false;
        MemoryOrder order = MemoryOrder::Relaxed;
        /// Of the store that it reads or comes right after, in modification order. The initial value has place 0.
        std::uint8_t place = 0;
        int value = 0; ///< What an atomic stores.
    };

    /// The values of an atomic, in modification order.
    std::vector<int> history_of(int address) const;
    void add(Event event);
    bool is_full() const;

    bool is_consistent() const;
    /// Whether the latest event is a plain access that races with an earlier one.
    bool ends_in_race() const;

    /// The same text for the same graph, in whatever order it was built.
    std::string key() const;

private:
    /// Here the `place` of a store is its own.
    struct Node : Event {
        EventSet sources =
            0; ///< The store that it reads unless that is the initial one, or the releases that it acquires.
    };

    Execution execution(bool output_synchronises) const;

    std::vector<Node> nodes_;
};

} // namespace unravel::test::generated
