#include "proto/block_codec.hpp"

#include <numeric>
#include <unravel.pb.h>
#include <utility>

namespace unravel::trace {
namespace {

/// A site tends to repeat its last event, or to advance by a fixed stride, so its deltas compress to almost nothing.
struct SiteHistory {
    std::uint64_t object = 0;
    std::uint64_t address = 0;
    std::uint64_t value = 0;
    std::uint64_t detail = 0;
};

template <class T>
T& grown_to(std::vector<T>& table, std::size_t index) {
    if (index >= table.size())
        table.resize(index + 1);
    return table[index];
}

std::int64_t delta(std::uint64_t& previous, std::uint64_t now) {
    return static_cast<std::int64_t>(now - std::exchange(previous, now));
}

std::uint64_t advance(std::uint64_t& previous, std::int64_t delta) {
    return previous += static_cast<std::uint64_t>(delta);
}

bool columns_agree(const EventBlock& block) {
    const int count = block.site_size();
    const auto in_runs = std::accumulate(block.run_length().begin(), block.run_length().end(), std::uint64_t{0});
    return block.run_thread_size() == block.run_length_size() && in_runs == static_cast<std::uint64_t>(count) &&
           block.step_delta_size() == count && block.object_delta_size() == count &&
           block.address_delta_size() == count && block.value_delta_size() == count &&
           block.detail_delta_size() == count && block.wide_event_size() == block.wide_size_size();
}

Result<> decode_sparse_columns(const EventBlock& block, std::span<Event> events, std::string& wide_data) {
    for (const std::uint32_t index : block.waits()) {
        if (index >= events.size())
            return fail("a wait refers to no event");
        events[index].then_waits = true;
    }
    std::size_t used = 0;
    for (int i = 0; i < block.wide_event_size(); ++i) {
        const std::uint32_t index = block.wide_event(i);
        const std::uint32_t size = block.wide_size(i);
        if (index >= events.size() || size > max_value_size || size > block.wide_data().size() - used)
            return fail("a wide value is out of range");
        events[index].value = wide_data.size() + used;
        events[index].wide_size = static_cast<std::uint16_t>(size);
        used += size;
    }
    wide_data += block.wide_data();
    return {};
}

} // namespace

void encode_block(std::span<const Event> events, const EventList& owner, EventBlock& block) {
    std::vector<SiteHistory> histories;
    std::vector<std::uint64_t> steps;
    for (std::uint32_t index = 0; index < events.size(); ++index) {
        const Event& event = events[index];
        if (index == 0 || events[index - 1].thread != event.thread) {
            block.add_run_thread(event.thread);
            block.add_run_length(0);
        }
        ++*block.mutable_run_length()->rbegin();

        SiteHistory& history = grown_to(histories, event.site);
        block.add_site(event.site);
        block.add_step_delta(static_cast<std::uint64_t>(delta(grown_to(steps, event.thread), event.step)));
        block.add_object_delta(delta(history.object, event.object));
        block.add_address_delta(delta(history.address, event.address));
        block.add_value_delta(delta(history.value, event.wide_size == 0 ? event.value : 0));
        block.add_detail_delta(delta(history.detail, event.detail));
        if (event.then_waits)
            block.add_waits(index);
        if (event.wide_size != 0) {
            block.add_wide_event(index);
            block.add_wide_size(event.wide_size);
            block.mutable_wide_data()->append(owner.wide_value(event));
        }
    }
}

Result<> decode_block(const EventBlock& block, std::size_t sites, std::size_t threads, EventList& events) {
    if (!columns_agree(block))
        return fail("the columns of a block differ in length");
    std::vector<SiteHistory> histories;
    std::vector<std::uint64_t> steps;
    const std::size_t start = events.items.size();
    int index = 0;
    for (int run = 0; run < block.run_thread_size(); ++run) {
        const ThreadId thread = block.run_thread(run);
        if (thread >= threads)
            return fail("an event refers to no thread");
        std::uint64_t& step = grown_to(steps, thread);
        for (std::uint32_t left = block.run_length(run); left > 0; --left, ++index) {
            const SiteId site = block.site(index);
            if (site >= sites)
                return fail("an event refers to no site");
            SiteHistory& history = grown_to(histories, site);
            events.items.push_back(
                {.step = step += block.step_delta(index),
                 .address = advance(history.address, block.address_delta(index)),
                 .value = advance(history.value, block.value_delta(index)),
                 .detail = advance(history.detail, block.detail_delta(index)),
                 .thread = thread,
                 .site = site,
                 .object = static_cast<ObjectId>(advance(history.object, block.object_delta(index)))});
        }
    }
    return decode_sparse_columns(block, std::span(events.items).subspan(start), events.wide_data);
}

} // namespace unravel::trace
