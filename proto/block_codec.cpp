#include "proto/block_codec.hpp"

#include <array>
#include <google/protobuf/wire_format_lite.h>
#include <memory>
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

using google::protobuf::internal::WireFormatLite;
using google::protobuf::io::CodedOutputStream;
constexpr std::size_t longest_varint = 10;

/// The contents of a packed field.
class Column {
public:
    void start(std::size_t most_entries) {
        if (capacity_ < most_entries * longest_varint) {
            capacity_ = most_entries * longest_varint;
            bytes_.reset(static_cast<std::uint8_t*>(::operator new(capacity_)));
        }
        end_ = bytes_.get();
    }
    void add(std::uint64_t number) { end_ = CodedOutputStream::WriteVarint64ToArray(number, end_); }
    void add_signed(std::int64_t number) { add(WireFormatLite::ZigZagEncode64(number)); }
    std::string_view bytes() const {
        return {reinterpret_cast<const char*>(bytes_.get()), static_cast<std::size_t>(end_ - bytes_.get())};
    }

private:
    struct Free {
        void operator()(std::uint8_t* bytes) const { ::operator delete(bytes); }
    };

    std::unique_ptr<std::uint8_t, Free> bytes_; ///< Not zeroed, since most of it is never touched.
    std::size_t capacity_ = 0;
    std::uint8_t* end_ = nullptr;
};

std::string field_header(int number, std::size_t size) {
    Column header;
    header.start(2);
    header.add(WireFormatLite::MakeTag(number, WireFormatLite::WIRETYPE_LENGTH_DELIMITED));
    header.add(size);
    return std::string(header.bytes());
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

std::string encode_block(std::span<const Event> events, const EventList& owner) {
    // Filling the generated class and serialising that takes several times as long.
    static thread_local std::array<Column, 10> columns;
    auto& [run_threads, run_lengths, sites, steps, objects, addresses, values, details, waits, wide_events] = columns;
    for (Column& column : columns)
        column.start(events.size());
    std::vector<SiteHistory> histories;
    std::vector<std::uint64_t> last_steps;
    for (std::size_t first = 0, index = 0; first < events.size(); first = index) {
        const ThreadId thread = events[first].thread;
        std::uint64_t& step = grown_to(last_steps, thread);
        for (; index < events.size() && events[index].thread == thread; ++index) {
            const Event& event = events[index];
            SiteHistory& history = grown_to(histories, event.site);
            sites.add(event.site);
            steps.add(static_cast<std::uint64_t>(delta(step, event.step)));
            objects.add_signed(delta(history.object, event.object));
            addresses.add_signed(delta(history.address, event.address));
            values.add_signed(delta(history.value, event.wide_size == 0 ? event.value : 0));
            details.add_signed(delta(history.detail, event.detail));
            if (event.then_waits)
                waits.add(index);
            if (event.wide_size != 0)
                wide_events.add(index);
        }
        run_threads.add(thread);
        run_lengths.add(index - first);
    }
    EventBlock wide;
    for (const Event& event : wide_events.bytes().empty() ? events.first(0) : events) {
        if (event.wide_size != 0) {
            wide.add_wide_size(event.wide_size);
            wide.mutable_wide_data()->append(owner.wide_value(event));
        }
    }

    static_assert(EventBlock::kRunThreadFieldNumber == 1 && EventBlock::kWideEventFieldNumber == columns.size());
    const std::string rest = wide.SerializeAsString();
    std::array<std::string, columns.size()> headers;
    std::size_t size = rest.size();
    for (std::size_t column = 0; column < columns.size(); ++column) {
        if (!columns[column].bytes().empty())
            headers[column] = field_header(static_cast<int>(column) + 1, columns[column].bytes().size());
        size += headers[column].size() + columns[column].bytes().size();
    }
    std::string message = field_header(::unravel::Trace::kBlocksFieldNumber, size);
    message.reserve(message.size() + size);
    for (std::size_t column = 0; column < columns.size(); ++column)
        message.append(headers[column]).append(columns[column].bytes());
    return message += rest;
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
            // Filled in place: copying an event that was just built stalls the processor.
            Event& event = events.items.emplace_back();
            event.step = step += block.step_delta(index);
            event.address = advance(history.address, block.address_delta(index));
            event.value = advance(history.value, block.value_delta(index));
            event.detail = advance(history.detail, block.detail_delta(index));
            event.thread = thread;
            event.site = site;
            event.object = static_cast<ObjectId>(advance(history.object, block.object_delta(index)));
        }
    }
    return decode_sparse_columns(block, std::span(events.items).subspan(start), events.wide_data);
}

} // namespace unravel::trace
