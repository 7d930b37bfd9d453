#include "replay/schedule/move.hpp"

#include "replay/inspect/conflict.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/text.hpp"
#include "replay/schedule/simulation.hpp"

#include <set>
#include <unordered_map>

namespace unravel::replay {
namespace {

// The read and the write of a copy are one step of the scheduler.
EventIndex first_of_unit(const Trace& trace, EventIndex index) {
    const bool is_second = index > 0 && trace.site(index).fused && trace.strand(index - 1) == trace.strand(index) &&
                           trace.event(index - 1).step + 1 == trace.event(index).step;
    return is_second ? index - 1 : index;
}

EventIndex last_of_unit(const Trace& trace, EventIndex index) {
    return index + 1 < trace.size() && first_of_unit(trace, index + 1) == index ? index + 1 : index;
}

/// The bytes that some events use and change.
class Footprint {
public:
    void add(const Trace& trace, EventIndex index) {
        for_each_byte(trace, index,
                      [&](std::uint64_t byte) { changed_[byte] |= trace.site(index).kind != Kind::Read; });
    }

    bool clashes_with(const Trace& trace, EventIndex index) const {
        bool clashes = false;
        for_each_byte(trace, index, [&](std::uint64_t byte) {
            const auto found = changed_.find(byte);
            clashes = clashes || (found != changed_.end() && (found->second || trace.site(index).kind != Kind::Read));
        });
        return clashes;
    }

private:
    /// A lock or a thread counts as its first byte.
    template <class Visit>
    static void for_each_byte(const Trace& trace, EventIndex index, Visit visit) {
        const Site& site = trace.site(index);
        const bool is_object = trace::is_synchronisation(site.kind) || trace::is_on_descriptor(site.kind) ||
                               site.kind == Kind::Finish || site.kind == Kind::Join;
        if (enters_buffer(trace, index))
            return;
        const std::uint32_t size = trace::may_be_private(site.kind) ? std::min(site.size, trace::max_value_size)
                                   : is_object                      ? 1
                                                                    : 0;
        for (std::uint32_t offset = 0; offset < size; ++offset)
            visit(trace.event(index).address + offset);
    }

    std::unordered_map<std::uint64_t, bool> changed_;
};

/// The events in [start, target) that the target's thread has, up to there, depended on in any way, in order. It does
/// without those of the `absent` strand.
std::vector<EventIndex> dependencies(const Trace& trace, EventIndex start, EventIndex target,
                                     std::optional<std::size_t> absent = std::nullopt) {
    std::vector<bool> needed_threads(trace.strands());
    needed_threads[trace.strand(target)] = true;
    Footprint footprint;
    std::vector<EventIndex> needed;
    for (EventIndex index = target; index-- > start;) {
        if (trace.strand(index) == absent)
            continue;
        const Event& event = trace.event(index);
        const bool creates_needed = trace.site(index).kind == Kind::Spawn && needed_threads[event.value];
        if (!needed_threads[trace.strand(index)] && !creates_needed && !footprint.clashes_with(trace, index))
            continue;
        needed.push_back(index);
        needed_threads[trace.strand(index)] = true;
        footprint.add(trace, index);
    }
    std::ranges::reverse(needed);
    return needed;
}

/// Brings events forward, along with whatever they have to wait for, without running the barrier.
class Puller {
public:
    Puller(const Trace& trace, EventIndex start, std::optional<EventIndex> barrier)
        : trace_(trace), simulation_(trace, start), barrier_(barrier), order_{start, {}} {}

    bool pull(EventIndex target) {
        const std::size_t strand = trace_.strand(target);
        if (!pulling_.insert(strand).second)
            return simulation_.is_done(target);
        while (!simulation_.is_done(target)) {
            const EventIndex next = simulation_.next_of(strand).value_or(target);
            if (next == barrier_ || !clear_way_for(next))
                return false;
            simulation_.run(next);
            order_.front.push_back(next);
        }
        pulling_.erase(strand);
        return true;
    }

    const NewOrder& order() const { return order_; }
    /// After a failure: the first event that could not be made ready, and what had taken the lock that stood in the
    /// way.
    std::optional<EventIndex> stuck() const { return stuck_; }
    std::optional<EventIndex> retreat() const { return retreat_; }

private:
    bool clear_way_for(EventIndex index) {
        while (const auto obstacle = simulation_.obstacle_to(index)) {
            if (obstacle->remedy && pull(*obstacle->remedy))
                continue;
            stuck_ = index;
            if (obstacle->origin && *obstacle->origin < order_.start)
                retreat_ = std::max(retreat_, obstacle->origin);
            return false;
        }
        return true;
    }

    const Trace& trace_;
    Simulation simulation_;
    std::optional<EventIndex> barrier_;
    NewOrder order_;
    std::set<std::size_t> pulling_;
    std::optional<EventIndex> stuck_;
    std::optional<EventIndex> retreat_;
};

std::string quoted(const Trace& trace, EventIndex index) {
    return fmt::format("event {}, \"{}\",", index, clause_of(trace, index));
}

std::string why_stuck(const Trace& trace, EventIndex stuck) {
    const Event& event = trace.event(stuck);
    const std::string thread = thread_label(event.thread);
    const std::string place = place_of(trace, stuck).empty() ? "" : " at " + place_of(trace, stuck);
    switch (trace.site(stuck).kind) {
    case Kind::Start:
        return fmt::format("{} does not exist until {} creates it", thread,
                           thread_label(trace.threads[event.thread].parent));
    case Kind::Join:
        return fmt::format("{} cannot get past its join{} until {} has finished", thread, place,
                           thread_label(event.value));
    case Kind::Wake:
        return fmt::format("{} waits{} until it is woken", thread, place);
    case Kind::SemWait:
        return fmt::format("{} waits{} until the semaphore is posted", thread, place);
    case Kind::Lock:
        return fmt::format("{} waits{} until the lock is free", thread, place);
    case Kind::Spin:
        return fmt::format("{} never leaves its loop{}", thread, place);
    case Kind::Flush:
        return fmt::format("a store cannot reach memory before {} has made it{}", thread, place);
    default:
        return model_of(trace) == MemoryModel::Tso &&
                       trace::drains_buffer(trace.site(stuck).kind, trace.site(stuck).order, event.value)
                   ? fmt::format("{} waits{} until its buffered stores have reached memory", thread, place)
                   : fmt::format("{} cannot run while another thread is in an atomic region", thread);
    }
}

Result<NewOrder> pull_forward(const Trace& trace, EventIndex target, EventIndex start,
                              std::optional<EventIndex> barrier) {
    constexpr int most_retreats = 100;
    // Keeping the values that its thread saw makes it likeliest that the event still happens.
    const auto with_companions = [&](std::optional<std::size_t> absent) -> std::optional<NewOrder> {
        Puller puller(trace, start, barrier);
        const auto pull = [&](EventIndex index) { return puller.pull(index); };
        if (std::ranges::all_of(dependencies(trace, start, target, absent), pull) && pull(target))
            return puller.order();
        return std::nullopt;
    };
    if (auto order = with_companions(std::nullopt))
        return std::move(*order);
    for (int retreats = 0;; ++retreats) {
        Puller puller(trace, start, barrier);
        // What it got from the barrier's thread it cannot have, but it may keep what came from the others.
        if (puller.pull(target))
            return (barrier ? with_companions(trace.strand(*barrier)) : std::nullopt).value_or(puller.order());
        if (const auto retreat = puller.retreat(); retreat && retreats < most_retreats) {
            // The barrier's thread holds a lock that is needed, so the event has to come before that is taken.
            start = *retreat;
        } else {
            return fail("{} cannot come before {} because {}", quoted(trace, target),
                        quoted(trace, barrier.value_or(start)),
                        puller.stuck() ? why_stuck(trace, *puller.stuck())
                                       : "one thread makes both, and no schedule changes a thread's program order");
        }
    }
}

/// Lets everything up to `through` go first that does not have to wait for the event.
NewOrder hold_back(const Trace& trace, EventIndex event, EventIndex through) {
    NewOrder order{event, {}};
    Simulation simulation(trace, event);
    for (EventIndex index = event + 1; index <= through; ++index) {
        if (simulation.next_of(trace.strand(index)) != index || simulation.obstacle_to(index))
            continue;
        simulation.run(index);
        order.front.push_back(index);
    }
    return order;
}

} // namespace

Result<NewOrder> plan_move(const Trace& trace, const Move& move) {
    if (const EventIndex highest = std::max(move.event, move.anchor); highest >= trace.size())
        return fail("there is no event {}; the trace has {}, numbered from 0", highest, counted(trace.size(), "event"));
    if (move.event == move.anchor)
        return fail("event {} cannot move relative to itself; name another with --before or --after", move.event);
    const EventIndex first = first_of_unit(trace, move.event);
    const EventIndex anchor_first = first_of_unit(trace, move.anchor);
    const EventIndex anchor_last = last_of_unit(trace, move.anchor);
    if (first == anchor_first)
        return fail("events {} and {} are the two halves of one copy, which no schedule separates", move.event,
                    move.anchor);

    const bool before = move.side == Move::Side::Before;
    if (move.anchor < move.event)
        return before ? pull_forward(trace, last_of_unit(trace, move.event), anchor_first, anchor_first)
                      : pull_forward(trace, last_of_unit(trace, move.event), anchor_last + 1, std::nullopt);
    if (before)
        return hold_back(trace, first, anchor_first - 1);
    if (trace::ends_run(trace.site(move.anchor).kind))
        return fail("nothing can come after {} because the run ends there", quoted(trace, move.anchor));
    NewOrder order = hold_back(trace, first, anchor_last);
    if (!order.front.empty() && order.front.back() == anchor_last)
        return order;
    return pull_forward(trace, anchor_last, first, first);
}

std::optional<NewOrder> plan_swap(const Trace& trace, const Cause& pair) {
    auto order = plan_move(trace, {pair.second, Move::Side::Before, pair.first});
    if (!order)
        return std::nullopt;
    Simulation simulation(trace, order->start);
    for (const EventIndex index : order->front)
        simulation.run(index);
    // The strands that have had to fall behind the old order, since what they need is now taken. Each has the obstacle
    // that stopped it, so that a strand which waits for long costs nothing meanwhile.
    std::map<std::size_t, std::optional<Simulation::Obstacle>> behind;
    for (EventIndex index = order->start; index < trace.size() && (index <= pair.second || !behind.empty()); ++index) {
        if (simulation.is_done(index))
            continue;
        behind.try_emplace(trace.strand(index));
        for (auto strand = behind.begin(); strand != behind.end();) {
            const EventIndex next = simulation.next_of(strand->first).value_or(trace.size());
            std::optional<Simulation::Obstacle>& obstacle = strand->second;
            if (next > index) {
                strand = behind.erase(strand);
                continue;
            }
            if (!obstacle || (obstacle->remedy && simulation.is_done(*obstacle->remedy)))
                obstacle = simulation.obstacle_to(next);
            if (obstacle) {
                ++strand;
                continue;
            }
            simulation.run(next);
            order->front.push_back(next);
            strand = behind.begin();
        }
    }
    return std::move(*order);
}

std::vector<EventIndex> complete(const Trace& trace, const NewOrder& order) {
    std::vector<EventIndex> all = order.front;
    std::vector<bool> placed(trace.size());
    for (const EventIndex index : order.front)
        placed[index] = true;
    for (EventIndex index = order.start; index < trace.size(); ++index)
        if (!placed[index] && trace.site(index).kind != Kind::Spin)
            all.push_back(index);
    return all;
}

} // namespace unravel::replay
