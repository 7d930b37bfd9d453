#pragma once

#include "proto/address_map.hpp"
#include "recorder/symbols/run_symbols.hpp"

#include <set>

namespace unravel::recorder {

/// Fills a trace's tables from a run's raw ones. A row is added when it is first asked for, so that the trace holds
/// nothing about memory and code that its events do not touch.
class NameTables {
public:
    NameTables(RunSymbols& symbols, Symbolizer& symbolizer, trace::Trace& trace);

    /// Call when the run has grown or moved.
    void follow_run();
    /// Call once the run is over, and before the tables are written. A block's number depends on all the others.
    void name_heap_blocks();

    trace::StringId string(const std::string& text);
    trace::SiteId site_at_switch(trace::SiteId raw);
    trace::SiteId site(trace::SiteId raw) { return converted_sites_[raw] ? *converted_sites_[raw] : add_site(raw); }
    trace::ObjectId object(const trace::Event& raw) {
        return converted_blocks_[raw.object] != 0 ? converted_blocks_[raw.object] : find_object(raw);
    }

    /// The trace's copy of a type of the catalog.
    trace::TypeId type(trace::TypeId known);
    trace::ObjectId variable(const LiveVariable& variable);
    trace::ObjectId block(trace::ObjectId raw);
    /// 0 if the trace does not have it yet.
    trace::ObjectId known_block(trace::ObjectId raw) const { return converted_blocks_[raw]; }
    /// Those that the trace has.
    const std::map<trace::ObjectId, LiveVariable>& variables() const { return variables_; }

private:
    trace::FrameId frame(std::uint32_t raw);
    trace::FrameId add_frame(trace::FrameId caller, const SourceFrame& source, trace::StringId module);

    trace::ObjectId keyed_or_static_object(std::uint64_t address);
    trace::ObjectId stack_object(const trace::Event& raw);
    trace::ObjectId dead_local(const trace::Event& raw, const std::optional<LiveVariable>& living);
    void name_block(trace::ObjectId raw);
    trace::SiteId add_site(trace::SiteId raw);
    trace::ObjectId find_object(const trace::Event& raw);
    trace::ObjectId add_object(const trace::Object& object);

    const RawRun& run() const { return symbols_.run(); }

    RunSymbols& symbols_;
    Symbolizer& symbolizer_;
    trace::Trace& trace_;

    std::unordered_map<std::string, trace::StringId> strings_{{"", 0}};
    std::set<trace::StringId> sources_;
    std::map<trace::Frame, trace::FrameId> frames_;
    std::map<trace::Site, trace::SiteId> sites_;
    std::map<trace::Object, trace::ObjectId> objects_;

    // By raw id.
    std::vector<std::optional<trace::FrameId>> converted_frames_;
    std::vector<std::optional<trace::SiteId>> converted_sites_;
    std::vector<trace::ObjectId> converted_blocks_;                        ///< 0 for what is no heap block.
    std::vector<std::pair<const std::string*, std::uint64_t>> heap_names_; ///< The line, and which of its blocks.
    std::map<std::string, std::uint64_t> blocks_by_place_;

    std::unordered_map<trace::TypeId, trace::TypeId> converted_types_{{0, 0}};
    std::map<trace::ObjectId, LiveVariable> variables_;
    /// The locals so far by address, each with the raw frame in which it was last seen.
    std::map<std::pair<std::uint64_t, trace::ObjectId>, trace::ObjectId> locals_;

    /// What each raw site last touched, which it usually touches again.
    struct LastObject {
        trace::ObjectId raw = 0;
        trace::ObjectId converted = 0;
        trace::ThreadId thread = 0;
    };
    std::vector<LastObject> last_objects_;
    struct PlaceHash {
        std::size_t operator()(const std::pair<trace::ObjectId, std::uint64_t>& place) const {
            return AddressHash()(place.second + (std::uint64_t{place.first} << 47));
        }
    };
    tsl::robin_map<std::pair<trace::ObjectId, std::uint64_t>, trace::ObjectId, PlaceHash> known_objects_;
};

} // namespace unravel::recorder
