#include "replay/inspect/descriptor_waits.hpp"

#include "replay/inspect/query.hpp"

#include <fmt/ranges.h>
#include <set>

namespace unravel::replay {
namespace {

std::int32_t descriptor_in(const Event& event) {
    return static_cast<std::int32_t>(event.detail);
}

std::set<std::int32_t> awaited_numbers(const Trace& trace, EventIndex wait) {
    const Site& site = trace.site(wait);
    if (site.kind != Kind::Poll)
        return {descriptor_in(trace.event(wait))};
    std::set<std::int32_t> numbers;
    for (std::int32_t number = 0; number < trace::other_descriptors; ++number)
        if (site.attempt == Attempt::Blocked && (trace.event(wait).value >> number & 1) != 0)
            numbers.insert(number);
    return numbers;
}

} // namespace

std::string awaited_descriptors(const Trace& trace, EventIndex wait) {
    const std::set<std::int32_t> numbers = awaited_numbers(trace, wait);
    if (numbers.empty() || *numbers.begin() < 0)
        return "a descriptor";
    const bool has_others =
        trace.site(wait).kind == Kind::Poll && trace.event(wait).value >> trace::other_descriptors != 0;
    return fmt::format("descriptor {}{}", fmt::join(numbers, " or "), has_others ? " or another" : "");
}

std::optional<EventIndex> last_use_of_awaited(const Trace& trace, EventIndex wait) {
    const std::set<std::int32_t> numbers = awaited_numbers(trace, wait);
    const auto moves_data = [&](EventIndex index) {
        return trace.site(index).kind == Kind::Send || trace.site(index).kind == Kind::Receive;
    };
    const auto handles = [&](EventIndex index, trace::Handling handling) {
        return trace.site(index).kind == Kind::Descriptor &&
               trace.event(index).value == static_cast<std::uint64_t>(handling);
    };
    // The other end of a pipe has another number, and only the channel connects the two. All sockets have channel 0.
    const auto last_transfer = find_before(wait + 1, [&](EventIndex index) {
        return moves_data(index) && numbers.contains(descriptor_in(trace.event(index)));
    });
    const std::uint64_t channel = last_transfer ? trace.event(*last_transfer).detail >> 32 : 0;
    // Before a number was opened it stood for something else.
    std::set<std::int32_t> current = numbers;
    return find_before(wait, [&](EventIndex index) {
        const Event& event = trace.event(index);
        if (handles(index, trace::Handling::Open))
            current.erase(descriptor_in(event));
        return trace.site(index).attempt == Attempt::Done &&
               (moves_data(index) || handles(index, trace::Handling::Close)) &&
               (current.contains(descriptor_in(event)) || (channel != 0 && event.detail >> 32 == channel));
    });
}

} // namespace unravel::replay
