// The types of a run's memory, worked out from the evidence. Variables, the library's allocators and the code's own
// view of its accesses give the first types. A typed pointer then types what it points at, until nothing more follows.
#pragma once

#include "recorder/naming/area.hpp"
#include "recorder/naming/evidence.hpp"

#include <deque>
#include <span>

namespace unravel::recorder {

class MemoryMap {
public:
    MemoryMap(RunSymbols& symbols, const Evidence& evidence);

    /// In order of allocation.
    const std::vector<Area*>& blocks() const { return blocks_; }
    /// The variables that point into the heap, or that hold objects of other types, in order of first use.
    const std::vector<Area*>& variables() const { return variables_; }

    /// The lives of the heap blocks that start nearest below the address, earliest first.
    std::span<Area* const> blocks_at(std::uint64_t address) const;
    Area& area_of(const LiveVariable& variable);

private:
    void add_blocks();
    void add_links(const Evidence& evidence);
    Area* area_at(trace::ObjectId raw, std::uint64_t address);
    Area* target_of(const Evidence::Link& link);
    void pass_types_on();
    void follow(Area& area, Reference& reference, std::vector<Area*>& changed);
    void type_like_their_kin(std::vector<Area*>& changed);

    RunSymbols& symbols_;
    TypeCatalog& types_;
    std::deque<Area> areas_;
    std::vector<Area*> blocks_;
    std::vector<Area*> by_raw_object_;
    std::vector<Area*> by_address_;
    std::vector<Area*> pools_; ///< Variables and mappings that hold objects.
    std::deque<LiveVariable> live_variables_;
    std::vector<Area*> variables_;
    std::map<std::tuple<std::uint64_t, trace::ThreadId, std::string, std::string>, Area*> variable_areas_;
    std::map<std::pair<trace::ObjectId, std::uint64_t>, Area*> places_;
};

} // namespace unravel::recorder
