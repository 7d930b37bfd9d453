#include "recorder/launcher/log_merger.hpp"

#include <algorithm>

namespace unravel::recorder {

using protocol::Record;

LogMerger::LogMerger(protocol::Channel& channel, GroupSink& sink)
    : channel_(channel), sink_(sink), next_tickets_(protocol::stripe_count) {}

std::size_t LogMerger::drain() {
    constexpr std::size_t most_at_once = 200'000;
    const std::uint32_t slots = std::min(channel_.slots_used.load(), protocol::max_slots);
    std::size_t total = 0;
    std::uint32_t slot = current_slot_;
    for (std::uint32_t idle = 0; idle < slots && total < most_at_once && !full_; slot = (slot + 1) % slots) {
        const std::size_t count = drain_ring(slot);
        idle = count == 0 ? idle + 1 : 1;
        total += count;
        if (count != 0)
            current_slot_ = slot;
    }
    return total;
}

void LogMerger::finish() {
    while (drain() != 0) {
    }
    std::ranges::sort(final_groups_, {}, [](const FinalGroup& group) { return group.records.back().thread; });
    for (const FinalGroup& group : final_groups_)
        full_ = full_ || !sink_.consume(group.records, group.slot);
}

std::size_t LogMerger::drain_ring(std::uint32_t slot) {
    protocol::Ring& ring = channel_.rings[slot];
    const std::uint64_t start = ring.consumed.load(std::memory_order_relaxed);
    // The program can scribble on this memory, so nothing in it is trusted to be in range.
    const std::uint64_t end =
        std::min(ring.published.load(std::memory_order_acquire), start + protocol::Ring::capacity);
    std::uint64_t done = start;
    group_.clear();
    for (std::uint64_t position = start; position < end && !full_;) {
        if (position + 32 < end) {
            __builtin_prefetch(&ring.at(position + 32));
            sink_.expect(ring.at(position + 8).address);
        }
        const Record record = ring.at(position++);
        // Nearly every group is one record.
        const bool is_alone = group_.empty() && record.ends_group;
        if (!is_alone)
            group_.push_back(record);
        if (!record.ends_group)
            continue;
        const RecordGroup group = is_alone ? RecordGroup(&record, 1) : group_;
        if (!is_due(group))
            break;
        pass_on(group, slot);
        group_.clear();
        done = position;
    }
    if (done != start)
        ring.consumed.store(done, std::memory_order_release);
    return done - start;
}

bool LogMerger::is_due(RecordGroup group) const {
    return std::ranges::all_of(group, [&](const Record& record) {
        return record.stripe >= protocol::stripe_count || record.ticket == next_tickets_[record.stripe];
    });
}

void LogMerger::pass_on(RecordGroup group, std::uint32_t slot) {
    for (const Record& record : group)
        if (record.stripe < protocol::stripe_count)
            ++next_tickets_[record.stripe];
    if (group.back().final)
        final_groups_.push_back({{group.begin(), group.end()}, slot});
    else
        full_ = !sink_.consume(group, slot);
}

} // namespace unravel::recorder
