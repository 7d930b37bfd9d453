#pragma once

#include "proto/address_map.hpp"
#include "recorder/launcher/log_merger.hpp"
#include "recorder/launcher/raw_run.hpp"

#include <deque>

namespace unravel::recorder {

/// Turns ordered log records into a RawRun.
class Capture final : public GroupSink {
public:
    /// Spools a block of events that will all be kept.
    using Finisher = std::function<Result<>(trace::EventList& events)>;

    /// The plan in the channel has the mode, which may change until the run's first step.
    Capture(RawRun& run, const RunPlan& plan, const protocol::Plan& shared_plan, Finisher finisher);

    bool consume(RecordGroup group, std::uint32_t slot) override;
    void expect(std::uint64_t address) override;
    void add_output(int descriptor, std::string_view bytes);

    bool reached_size_limit() const;
    const std::optional<Error>& error() const { return error_; }

private:
    struct Level {
        std::uint32_t frame; ///< The call sites up to this level.
        std::uint64_t call_site;
        std::uint64_t function;
        std::uint64_t frame_pointer;
        std::uint64_t stack_pointer;
    };

    struct ThreadState {
        std::vector<Level> levels;
        std::uint64_t pc = 0;
        /// The same two for the thread's own stack, as they were when it last had no calls there, as in a coroutine.
        std::vector<Level> parked_levels;
        std::uint64_t parked_pc = 0;
        bool has_run_coroutine = false;
        std::uint32_t last_frame = 0;
        std::uint32_t children = 0;
        std::uint64_t accesses = 0;
        std::deque<trace::Event> buffered;
    };

    struct HeapBlock {
        RawObject object;
        trace::ObjectId id = 0; ///< 0 until an event needs it.
    };

    struct SiteKey {
        std::uint64_t pc;
        std::uint32_t caller;
        std::uint32_t size;
        std::uint32_t flags;
        bool operator==(const SiteKey&) const = default;
    };

    struct Hash {
        std::size_t operator()(const RawFrame& frame) const;
        std::size_t operator()(const SiteKey& key) const;
        std::size_t operator()(const RawObject& object) const;
    };

    bool add_record(const protocol::Record& record, std::string_view data);
    bool add_operation(const protocol::Record& record, std::string_view wide_value);
    bool add_flush(const protocol::Record& record, std::string_view wide_value);
    /// Notes who has touched the memory, and returns whether a long run has to do without this access.
    bool is_dropped(const protocol::Record& record, bool follows_switch);
    /// Where threads take turns: notes the steps on both sides of a switch, and returns whether this is the second.
    bool note_switch(const protocol::Record& record);
    void restore_dropped_step();
    void add_frame(const protocol::Record& record);
    void add_allocation(const protocol::Record& record);
    void note_free(std::uint64_t address);
    void add_name(std::uint64_t key, std::string_view name);
    void add_thread(trace::ThreadId parent);

    /// Notes where the record's thread is, and returns the frame of its callers.
    std::uint32_t move_to(const protocol::Record& record);
    static void leave_levels(ThreadState& state, std::uint16_t depth);
    std::uint32_t intern_frame(std::uint32_t caller, std::uint64_t pc);
    trace::SiteId intern_site(const protocol::Record& record);
    trace::SiteId find_site(const SiteKey& key, const protocol::Record& record);
    trace::ObjectId object_at(std::uint64_t address);
    trace::ObjectId heap_object_at(std::uint64_t address);
    trace::ObjectId stack_object_at(std::uint64_t address);
    bool make_room();
    bool spool_block();

    RawRun& run_;
    const RunPlan& plan_;
    const protocol::Plan& shared_plan_;
    Finisher finisher_;
    bool all_are_kept_ = true; ///< Of the events in memory.
    std::size_t block_bytes_;
    std::optional<Error> error_;

    std::vector<ThreadState> threads_{1};
    std::vector<trace::ThreadId> slot_owners_;
    tsl::robin_map<RawFrame, std::uint32_t, Hash> frame_ids_;
    tsl::robin_map<SiteKey, trace::SiteId, Hash> site_ids_;
    std::array<std::pair<SiteKey, trace::SiteId>, 512> recent_sites_;
    tsl::robin_map<RawObject, trace::ObjectId, Hash> stack_object_ids_;
    std::unordered_map<trace::SiteId, trace::SiteId> flush_sites_; ///< By the store's.
    std::map<std::uint64_t, HeapBlock> heap_;
    HeapBlock* last_block_ = nullptr;
    /// A cache in front of `heap_`, by 16 bytes of address. Only a long run has one.
    struct Granule {
        std::uint64_t number = 0;
        trace::ObjectId object = 0;
    };
    std::vector<Granule> granules_;
    trace::ThreadId last_to_step_ = 0;
    std::uint64_t last_step_position_ = 0;
    std::optional<trace::Event> dropped_step_; ///< The latest step, if it was dropped.
    std::uint64_t allocations_ = 0;
    std::string data_;
};

} // namespace unravel::recorder
