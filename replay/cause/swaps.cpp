#include "replay/cause/swaps.hpp"

#include "replay/inspect/conflict.hpp"
#include "replay/schedule/move.hpp"

#include <list>

namespace unravel::replay {
namespace {

/// Under C11 it is no order of events that makes a load stale, but a choice among the stores that it may see.
bool is_a_choice(const Trace& trace, const Ordering& ordering) {
    return ordering.stale && model_of(trace) == MemoryModel::C11;
}

std::optional<Swap> swap_of(const Trace& trace, const Cause& pair, bool keeps_the_rest) {
    auto order = plan_swap(trace, pair);
    if (!order)
        return std::nullopt;
    const auto second = std::ranges::find(order->front, pair.second);
    const auto carried = static_cast<std::size_t>(second - order->front.begin());
    if (keeps_the_rest)
        return Swap{reordered_script(trace, order->start, complete(trace, *order)), pair, carried};
    if (const auto first = std::find(second, order->front.end(), pair.first); first != order->front.end())
        order->front.erase(first + 1, order->front.end());
    return Swap{reordered_script(trace, order->start, order->front), pair, carried};
}

/// Finds an event of one run in another.
std::optional<EventIndex> find_visit(const Trial& origin, EventIndex index, const Trial& other) {
    const std::uint64_t address = origin.trace.event(index).address;
    const bool is_flush = origin.trace.site(index).kind == Kind::Flush;
    const auto is_alike = [&](const Trial& trial, EventIndex at) {
        return trial.trace.event(at).address == address && trial.index.thread(at) == origin.index.thread(index) &&
               trial.index.line(at) == origin.index.line(index) &&
               (trial.trace.site(at).kind == Kind::Flush) == is_flush;
    };
    std::size_t earlier = 0;
    for (EventIndex at = 0; at < index; ++at)
        earlier += is_alike(origin, at) ? 1 : 0;
    for (EventIndex at = 0; at < other.trace.size(); ++at)
        if (is_alike(other, at) && earlier-- == 0)
            return at;
    return std::nullopt;
}

} // namespace

std::optional<Swap> swap_in_place(const Trace& trace, const Ordering& ordering) {
    if (!is_a_choice(trace, ordering))
        return swap_of(trace, {ordering.first, ordering.second}, true);
    Script script = prefix_script(trace, trace.size());
    const Event& load = trace.event(ordering.second);
    for (trace::Choice& choice : script.threads[load.thread].choices)
        if (choice.step == load.step)
            choice.value = 0;
    return Swap{std::move(script), {ordering.first, ordering.second}};
}

std::optional<Swap> swap_past_repeats(const Trace& trace, const Ordering& ordering) {
    const auto next_step = [&]() -> std::optional<EventIndex> {
        for (EventIndex index = ordering.second; index < trace.size(); ++index)
            if (trace.strand(index) == trace.strand(ordering.first))
                return index;
        return std::nullopt;
    };
    const auto end = ordering.after ? ordering.after : next_step();
    if (!end || is_a_choice(trace, ordering))
        return std::nullopt;
    for (EventIndex index = *end; --index > ordering.second;)
        if (conflict(trace, ordering.first, index))
            return swap_of(trace, {ordering.first, index}, true);
    return std::nullopt;
}

std::optional<Swap> swap_then_default(const Trace& trace, const Ordering& ordering) {
    if (!is_a_choice(trace, ordering))
        return swap_of(trace, {ordering.first, ordering.second}, false);
    Script script = prefix_script_with_own_choices(trace, ordering.second);
    script.segments.push_back(
        {.thread = trace.event(ordering.second).thread, .count = trace.event(ordering.second).step});
    return Swap{std::move(script), {ordering.first, ordering.second}};
}

std::optional<Swap> swap_and_run_on(const Trace& trace, const Ordering& ordering) {
    // It is about finishing with one object, which takes far fewer steps. The limit is for a thread that never blocks.
    constexpr std::uint64_t most_steps = 20'000;
    const auto order = is_a_choice(trace, ordering)
                           ? fail("there is no order to change")
                           : plan_move(trace, {ordering.second, Move::Side::Before, ordering.first});
    if (!order)
        return std::nullopt;
    Script script = reordered_script(trace, order->start, order->front);
    script.segments.push_back(until_it_blocks(trace.event(ordering.second).thread, most_steps));
    return Swap{std::move(script), {ordering.first, ordering.second}, order->front.size()};
}

std::optional<Script> realigned(const Trial& before, const Swap& swap, const Trial& after) {
    using Spot = std::tuple<std::uint32_t, LineId, std::uint64_t>;
    const auto spot_of = [](const Trial& trial, EventIndex index) {
        return Spot{trial.index.thread(index), trial.index.line(index), trial.trace.event(index).address};
    };
    // A thread that runs until it blocks does so however many steps that takes.
    if (before.preemptions.empty() || before.preemptions.back() < swap.pair.first)
        return std::nullopt;
    std::map<Spot, std::list<std::uint64_t>> new_steps;
    std::vector<std::map<std::uint64_t, std::int64_t>> slips(before.trace.threads.size()); // From each step on.
    for (EventIndex index = 0; index < after.trace.size(); ++index)
        if (after.trace.site(index).kind != Kind::Flush)
            new_steps[spot_of(after, index)].push_back(after.trace.event(index).step);
    for (EventIndex index = 0; index < before.trace.size(); ++index) {
        const auto steps = new_steps.find(spot_of(before, index));
        if (before.trace.site(index).kind == Kind::Flush || steps == new_steps.end() || steps->second.empty())
            continue;
        const Event& event = before.trace.event(index);
        const auto slip = static_cast<std::int64_t>(steps->second.front() - event.step);
        steps->second.pop_front();
        if (auto& own = slips[event.thread]; slip != (own.empty() ? 0 : own.rbegin()->second))
            own[event.step] = slip;
    }
    Script script = swap.script;
    for (Segment& segment : script.segments) {
        const auto next = slips[segment.thread].upper_bound(segment.count);
        if (segment.until == Segment::Until::Step && next != slips[segment.thread].begin())
            segment.count += std::prev(next)->second;
    }
    return script.segments != swap.script.segments ? std::optional(std::move(script)) : std::nullopt;
}

bool is_swapped(const Trial& before, const Cause& pair, const Trial& after) {
    const auto second = find_visit(before, pair.second, after);
    if (!second || after.trace.site(*second).attempt == Attempt::Blocked)
        return false;
    const auto is_stale = [](const Trace& trace, EventIndex index) {
        return model_of(trace) == MemoryModel::C11 &&
               (trace.site(index).buffered || sighting_of(trace, index) != nullptr);
    };
    if (is_stale(before.trace, pair.second) && !is_stale(after.trace, *second))
        return true;
    const auto first = find_visit(before, pair.first, after);
    return !first || *second < *first;
}

} // namespace unravel::replay
