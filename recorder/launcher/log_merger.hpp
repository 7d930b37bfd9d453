#pragma once

#include "recorder/protocol/channel.hpp"

#include <vector>

namespace unravel::recorder {

using RecordGroup = std::span<const protocol::Record>;

class GroupSink {
public:
    /// Returns false to take no more.
    virtual bool consume(RecordGroup group, std::uint32_t slot) = 0;

    /// A record about this address is soon to come.
    virtual void expect(std::uint64_t address) = 0;

protected:
    ~GroupSink() = default;
};

/// Merges the threads' logs into one order that respects every stripe's tickets. It stays with one thread for as
/// long as it can, so the result has few switches that the run did not need.
class LogMerger {
public:
    LogMerger(protocol::Channel& channel, GroupSink& sink);

    /// Passes on the groups that are due, up to a limit. Returns how many records that was.
    std::size_t drain();

    /// Call once the program has ended. Passes on the rest, and then the groups that ended the run.
    void finish();

    bool sink_is_full() const { return full_; }

private:
    struct FinalGroup {
        std::vector<protocol::Record> records;
        std::uint32_t slot;
    };

    std::size_t drain_ring(std::uint32_t slot);
    bool is_due(RecordGroup group) const;
    void pass_on(RecordGroup group, std::uint32_t slot);

    protocol::Channel& channel_;
    GroupSink& sink_;
    std::vector<std::uint32_t> next_tickets_;
    std::vector<protocol::Record> group_;
    std::vector<FinalGroup> final_groups_;
    std::uint32_t current_slot_ = 0;
    bool full_ = false;
};

} // namespace unravel::recorder
