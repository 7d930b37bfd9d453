#pragma once

#include "proto/address_map.hpp"
#include "recorder/symbols/run_symbols.hpp"

#include <tsl/robin_set.h>

namespace unravel::recorder {

/// What a run's events show of the types in its memory, those on private memory included. Objects are raw ones, and a
/// position is a count of the run's events.
class Evidence {
public:
    /// A word held something that looks like a pointer.
    struct Link {
        trace::ObjectId object = 0;
        std::uint64_t address = 0;
        std::uint64_t value = 0;
        std::uint64_t position = 0;
        bool was_stored = false;            ///< At that position. If it was loaded, it may have been there all along.
        std::uint64_t cleared = UINT64_MAX; ///< When the word was next set to null.
    };
    /// When a heap block went from one thread to another.
    struct Handovers {
        std::uint64_t first = UINT64_MAX;
        std::uint64_t last = 0;
        std::optional<trace::ThreadId> user;
    };
    /// The code took the memory at the address for a record of this type.
    struct Instance {
        trace::ObjectId object = 0;
        std::uint64_t address = 0;
        trace::TypeId type = 0;
    };
    /// The bytes that one site used in one object.
    struct Span {
        trace::SiteId site = 0;
        trace::ObjectId object = 0;
        std::uint64_t lowest = 0;
        std::uint64_t end = 0;
        std::uint64_t first_address = 0;
        /// The start of the first value, which is how the key of a map's entry is known.
        std::string first_bytes;
    };

    explicit Evidence(RunSymbols& symbols) : symbols_(symbols) {}

    void add(const trace::EventList& events, std::uint64_t position);

    const std::vector<Link>& links() const { return links_; }
    const std::vector<Instance>& instances() const { return instances_; }
    const std::vector<Span>& spans() const { return spans_; }

    /// Null if it was never needed.
    const View* view_of(trace::SiteId site) const;
    Handovers handovers(trace::ObjectId block) const {
        return block < handovers_.size() ? handovers_[block] : Handovers{};
    }

private:
    using Key = std::array<std::uint64_t, 3>;
    struct KeyHash {
        std::size_t operator()(const Key& key) const {
            return AddressHash()(AddressHash()(key[0] + (key[2] << 47)) + key[1]);
        }
    };
    struct SiteState {
        Key last_link{};
        std::uint64_t last_address = 0;
        trace::ObjectId last_object = 0;
        std::optional<std::size_t> last_span;
        const View* view = nullptr;
        std::optional<trace::ObjectId> last_typed_block;
        std::optional<bool> uses_static_pool;
        std::optional<bool> is_in_destructor;
    };

    void add_values(const trace::Event& event, std::string_view wide_value, std::uint64_t position);
    void add_link(const trace::Event& event, std::uint64_t offset, std::uint64_t value, std::uint64_t position);
    bool has_allocated_type(trace::ObjectId raw);
    bool is_in_destructor(trace::SiteId site);
    bool lacks_type(const trace::Event& event);
    void add_use(const trace::Event& event, std::string_view wide_value);

    RunSymbols& symbols_;
    std::vector<SiteState> sites_;
    std::vector<Link> links_;
    std::vector<Instance> instances_;
    std::vector<Span> spans_;
    std::vector<Handovers> handovers_; ///< By raw object.
    AddressMap<std::size_t> latest_links_;
    tsl::robin_set<Key, KeyHash> known_links_;
    tsl::robin_set<Key, KeyHash> known_instances_;
    tsl::robin_map<Key, std::size_t, KeyHash> span_rows_;
};

} // namespace unravel::recorder
