// Which registers and stack slots of a function hold the same value, or values a known distance apart.
//
// Debug information says that a register holds a `Node*` at one instruction. The access that we want to name is often
// many instructions later, through a sum that was hoisted out of a loop and spilled. So each value is written as a sum
// of unknowns, where an unknown is whatever one instruction produced or one join of paths left. This is value
// numbering: the blocks are visited in reverse postorder until nothing changes.
#pragma once

#include "recorder/runtime/processor/data_moves.hpp"

#include <functional>
#include <map>

namespace unravel::recorder {

using runtime::processor::DataMove;
using runtime::processor::Place;

/// The sum of a constant and of multiples of unknowns.
struct Sum {
    struct Term {
        std::uint32_t unknown = 0;
        std::int64_t factor = 0; ///< Unused terms have 0, and come last.
        auto operator<=>(const Term&) const = default;
    };
    /// A base and two indices cover what an address is made of.
    std::array<Term, 3> terms;
    std::int64_t constant = 0;
    auto operator<=>(const Sum&) const = default;
};

/// An address lies `offset` bytes after a pointer, plus an unknown multiple of `stride`.
struct Distance {
    std::int64_t offset = 0;
    std::uint64_t stride = 0;
    bool operator==(const Distance&) const = default;
};

/// Nothing if the address is not computed from the pointer.
std::optional<Distance> distance_between(const Sum& pointer, const Sum& address);

/// What DataMove says of a call.
struct Call {
    std::uint64_t address = 0;
    std::uint64_t end = 0;
    std::uint64_t destination = 0;
    std::uint64_t link_slot = 0;
};

class ValueFlow {
public:
    /// Whether a call may change the caller's variables whose addresses were taken.
    using CallTest = std::function<bool(const Call& call)>;

    /// The code is in order of address.
    ValueFlow(std::vector<DataMove> code, std::uint64_t entry, const CallTest& may_change_variables);

    const Call* call_returning_to(std::uint64_t address) const;
    /// Just before the instruction at the address runs.
    std::optional<Sum> value_at(std::uint64_t address, const Place& place) const;

private:
    /// An unknown, or with the top bit set an index of `sums_`.
    using Value = std::uint32_t;
    using State = std::vector<Value>; ///< By place.

    struct Block {
        std::size_t first = 0;
        std::size_t end = 0;
        std::vector<std::size_t> predecessors;
        std::vector<std::size_t> successors;
        State before;
        State after;
    };
    struct Change {
        std::size_t instruction;
        Value value;
    };

    void analyse(std::uint64_t entry, const CallTest& may_change_variables);
    std::optional<std::size_t> instruction_at(std::uint64_t address) const;
    std::size_t block_of(std::size_t instruction) const;
    std::optional<std::size_t> index_of(const Place& place) const;
    void find_places();
    void find_blocks();
    std::vector<std::size_t> reverse_postorder(std::size_t entry) const;
    State join(std::size_t block, bool is_entry) const;
    void run(Block& block);
    std::optional<Value> result_of(const DataMove& move, const State& state);
    Value unknown_from(std::size_t point, std::size_t place) const;
    Sum sum_of(Value value) const;

    std::vector<DataMove> code_;           ///< Only during the analysis.
    std::vector<std::uint64_t> addresses_; ///< By instruction.
    std::vector<Call> calls_;
    std::vector<bool> changes_variables_; ///< By instruction.
    std::vector<Place> slots_;            ///< In order. Their indices follow the registers'.
    std::vector<std::size_t> exposed_;    ///< The places whose addresses are taken.
    std::size_t places_ = 0;
    std::vector<Block> blocks_;
    std::vector<Sum> sums_;
    std::map<Sum, Value> sum_values_;
    std::vector<std::vector<Change>> changes_; ///< By place, then by instruction. Empty if the analysis gave up.
};

} // namespace unravel::recorder
