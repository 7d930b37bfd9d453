#include "recorder/naming/regions.hpp"

#include "recorder/naming/paths.hpp"

namespace unravel::recorder {
namespace {

/// More than a reader shows.
constexpr std::size_t longest_literal = 32;

/// Locals of one name get their thread, and what is still alike a number: `w@T2`, `count#2`.
void tell_variables_apart(MemoryMap& map, const NameTables& tables) {
    std::map<std::string_view, std::vector<Area*>> by_name;
    for (const auto& [object, variable] : tables.variables()) {
        Area& area = map.area_of(variable);
        if (std::vector<Area*>& alike = by_name[variable.name]; alike.empty() || alike.back() != &area)
            alike.push_back(&area);
    }
    for (const auto& [name, alike] : by_name) {
        const trace::ThreadId first_thread = alike.front()->variable->thread;
        const bool has_threads =
            std::ranges::any_of(alike, [&](const Area* area) { return area->variable->thread != first_thread; });
        std::map<std::string, int> counts;
        for (Area* area : alike) {
            const LiveVariable& variable = *area->variable;
            std::string& own = area->whole.name = name;
            if (has_threads && variable.storage == trace::Storage::Stack)
                own += variable.thread == 0 ? "@main" : fmt::format("@T{}", variable.thread);
            if (const int number = ++counts[own]; number > 1)
                own += fmt::format("#{}", number);
        }
    }
}

class RegionWriter {
public:
    RegionWriter(NameTables& tables, trace::Trace& trace) : tables_(tables), regions_(trace.regions) {}

    void add(trace::ObjectId object, const Area& area) {
        const bool is_as_declared = area.variable != nullptr && area.whole.name == area.variable->name;
        add(object, area.whole, is_as_declared, std::nullopt);
    }

private:
    void add(trace::ObjectId object, const Piece& piece, bool is_left_out, std::optional<std::size_t> outer) {
        if (!is_left_out && !piece.name.empty()) {
            const std::size_t row = regions_.size();
            regions_.push_back({object, piece.address, piece.size, tables_.type(piece.type), piece.style, piece.name,
                                piece.name_without_keys, piece.label, piece.first_index,
                                static_cast<std::uint32_t>(row - outer.value_or(row))});
            outer = row;
        }
        for (const auto& [address, inner] : piece.inner)
            add(object, inner, false, outer);
    }

    NameTables& tables_;
    std::vector<trace::Region>& regions_;
};

class PointeeWriter {
public:
    PointeeWriter(const MemoryMap& map, RunSymbols& symbols, const KeptCount& kept, NameTables& tables,
                  trace::Trace& trace)
        : map_(map), symbols_(symbols), kept_(kept), tables_(tables), pointees_(trace.pointees) {
        for (const auto& [object, variable] : tables.variables())
            if (variable.storage == trace::Storage::Stack)
                locals_.emplace(variable.address, std::pair(object, variable.size));
    }

    /// `first_use` is the position at which the run first had this value.
    void add(std::uint64_t value, std::uint64_t first_use) {
        switch (protocol::zone_of(value)) {
        case protocol::Zone::Heap:
        case protocol::Zone::LibraryHeap:
            return add_blocks(value, first_use);
        case protocol::Zone::Stack:
            return add_local(value);
        default:
            if (const auto variable = symbols_.variable_at(0, value))
                pointees_.push_back({.value = value, .object = tables_.variable(*variable)});
            else if (std::string text = symbols_.literal_at(value); !text.empty())
                pointees_.push_back({.value = value, .literal = text.substr(0, longest_literal)});
        }
    }

private:
    void add_blocks(std::uint64_t value, std::uint64_t first_use) {
        for (const Area* area : map_.blocks_at(value)) {
            const RawObject& block = symbols_.run().objects[area->block];
            const bool is_wanted =
                tables_.known_block(area->block) != 0 || (block.born <= first_use && first_use < block.replaced);
            // A pointer may point just past the last element.
            if (value - block.address <= block.size && is_wanted)
                pointees_.push_back(
                    {value, kept_(block.born), kept_(block.replaced), kept_(block.freed), tables_.block(area->block)});
        }
    }

    /// The trace does not say when a frame lived, so a local is named only if no other ever had its place.
    void add_local(std::uint64_t value) {
        constexpr int most_candidates = 16;
        std::vector<trace::ObjectId> found;
        auto next = std::make_reverse_iterator(locals_.upper_bound(value));
        for (int tried = 0; next != locals_.rend() && tried < most_candidates; ++next, ++tried)
            if (value - next->first < next->second.second)
                found.push_back(next->second.first);
        if (found.size() == 1)
            pointees_.push_back({.value = value, .object = found.front()});
    }

    const MemoryMap& map_;
    RunSymbols& symbols_;
    const KeptCount& kept_;
    NameTables& tables_;
    std::vector<trace::Pointee>& pointees_;
    std::multimap<std::uint64_t, std::pair<trace::ObjectId, std::uint64_t>> locals_; ///< With their sizes.
};

} // namespace

void add_regions_and_pointees(const Evidence& evidence, RunSymbols& symbols, Ownership& ownership,
                              const KeptCount& kept, NameTables& tables, trace::Trace& trace) {
    MemoryMap map(symbols, evidence);
    std::map<std::uint64_t, std::uint64_t> first_uses;
    for (const Evidence::Link& link : evidence.links())
        if (symbols.run().accesses == Accesses::All || ownership.is_shared(link.address, sizeof(void*)))
            first_uses.try_emplace(link.value, link.position);
    PointeeWriter pointees(map, symbols, kept, tables, trace);
    for (const auto& [value, position] : first_uses)
        pointees.add(value, position);

    tell_variables_apart(map, tables);
    name_pieces(map, symbols);
    std::vector<const Area*> areas(trace.objects.size());
    for (const Area* block : map.blocks())
        areas[tables.known_block(block->block)] = block;
    for (const auto& [object, variable] : tables.variables())
        areas[object] = &map.area_of(variable);
    RegionWriter regions(tables, trace);
    for (trace::ObjectId object = 1; object < areas.size(); ++object)
        if (areas[object] != nullptr)
            regions.add(object, *areas[object]);
}

} // namespace unravel::recorder
