#pragma once

#include "proto/address_map.hpp"
#include "recorder/launcher/raw_run.hpp"
#include "recorder/symbols/module_symbols.hpp"
#include "recorder/symbols/symbolizer.hpp"
#include "recorder/symbols/type_table.hpp"

#include <set>

namespace unravel::recorder {

/// Fills a trace's tables from a run's raw ones. A row is added when it is first asked for, so that the trace holds
/// nothing about memory and code that its events do not touch.
class NameTables {
public:
    NameTables(const RawRun& run, Symbolizer& symbolizer, trace::Trace& trace);

    /// Call when the run has grown or moved.
    void follow(const RawRun& run);
    /// Call once the run is over, and before the tables are written. A block's number depends on all the others.
    void name_heap_blocks();

    trace::StringId string(const std::string& text);
    trace::SiteId site(trace::SiteId raw) { return converted_sites_[raw] ? *converted_sites_[raw] : add_site(raw); }
    trace::ObjectId object(const trace::Event& raw) {
        return converted_blocks_[raw.object] != 0 ? converted_blocks_[raw.object] : find_object(raw);
    }

    trace::StringId entry_function(const RawThread& thread);
    /// The user's line in a raw frame, as "lock.c:14".
    std::string place(std::uint32_t raw_frame);

private:
    /// An address as a module's own file has it.
    struct Located {
        ModuleSymbols& symbols;
        std::uint64_t address;
        std::uint64_t bias;
    };

    Located locate(std::uint64_t address);
    const std::vector<SourceFrame>& source_frames(std::uint64_t return_address);
    trace::FrameId frame(std::uint32_t raw);
    trace::FrameId add_frame(trace::FrameId caller, const SourceFrame& source);

    trace::ObjectId keyed_or_static_object(std::uint64_t address);
    trace::ObjectId stack_object(const RawObject& raw, std::uint64_t address);
    trace::ObjectId heap_object(trace::ObjectId raw);
    trace::TypeId heap_type(const RawObject& block);
    trace::SiteId add_site(trace::SiteId raw);
    trace::ObjectId find_object(const trace::Event& raw);
    trace::ObjectId add_object(const trace::Object& object);

    const RawRun* run_ = nullptr;
    Symbolizer& symbolizer_;
    trace::Trace& trace_;
    TypeTable types_;

    std::unordered_map<std::string, trace::StringId> strings_{{"", 0}};
    std::set<trace::StringId> sources_;
    std::map<trace::Frame, trace::FrameId> frames_;
    std::map<trace::Site, trace::SiteId> sites_;
    std::map<trace::Object, trace::ObjectId> objects_;

    // By raw id.
    std::vector<std::optional<trace::FrameId>> converted_frames_;
    std::vector<std::optional<trace::SiteId>> converted_sites_;
    std::vector<trace::ObjectId> converted_blocks_; ///< 0 for what is no heap block.
    std::vector<std::string> heap_names_;
    std::unordered_map<std::uint32_t, trace::TypeId> allocated_types_;

    /// What each raw site last touched, which it usually touches again.
    struct LastObject {
        trace::ObjectId raw = 0;
        trace::ObjectId converted = 0;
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
