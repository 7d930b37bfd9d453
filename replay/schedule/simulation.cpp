#include "replay/schedule/simulation.hpp"

#include "replay/inspect/conflict.hpp"

#include <algorithm>
#include <utility>

namespace unravel::replay {
namespace {

/// A wait that never ended counts as the operation that it wanted to be.
bool takes_effect(const Site& site) {
    return site.attempt == Attempt::Done || site.attempt == Attempt::Blocked;
}

} // namespace

Simulation::Simulation(const Trace& trace, EventIndex start)
    : trace_(trace), next_(trace.size()), cursors_(trace.strands(), trace.size()) {
    for (EventIndex index = trace.size(); index-- > 0;) {
        const Event& event = trace.event(index);
        const Site& site = trace.site(index);
        next_[index] = std::exchange(cursors_[trace.strand(index)], index);
        // Going backwards leaves the count from before the semaphore's first event.
        if (site.attempt == Attempt::Done && (site.kind == Kind::SemWait || site.kind == Kind::SemPost))
            semaphores_[event.address].count =
                static_cast<std::int64_t>(event.value % INT32_MAX) + (site.kind == Kind::SemWait ? 1 : -1);
        if (site.attempt == Attempt::Done && site.kind == Kind::SemPost)
            semaphores_[event.address].posts_to_come.insert(index);
    }
    for (EventIndex index = 0; index < start; ++index) {
        run(index);
        // The recorded count also knows about sem_init.
        const Site& site = trace.site(index);
        if (site.attempt == Attempt::Done && (site.kind == Kind::SemWait || site.kind == Kind::SemPost))
            semaphores_[trace.event(index).address].count =
                static_cast<std::int64_t>(trace.event(index).value % INT32_MAX);
    }
}

std::optional<EventIndex> Simulation::next_of(std::size_t strand) const {
    return cursors_[strand] < trace_.size() ? std::optional(cursors_[strand]) : std::nullopt;
}

std::optional<Simulation::Obstacle> Simulation::unless_done(std::optional<EventIndex> needed) const {
    return needed && !is_done(*needed) ? std::optional(Obstacle{needed, std::nullopt}) : std::nullopt;
}

std::optional<Simulation::Obstacle> Simulation::obstacle_to_holding(EventIndex index, std::uint64_t address,
                                                                    Kind release) const {
    const auto holders = holdings_.find(address);
    if (holders == holdings_.end())
        return std::nullopt;
    for (const EventIndex taken : holders->second) {
        const ThreadId holder = trace_.event(taken).thread;
        if (holder == trace_.event(index).thread || (trace_.site(taken).shared && trace_.site(index).shared))
            continue;
        for (EventIndex next = cursors_[holder]; next < trace_.size(); next = next_[next])
            if (const Site& site = trace_.site(next);
                site.kind == release && site.attempt == Attempt::Done && trace_.event(next).address == address)
                return Obstacle{next, taken};
        return Obstacle{std::nullopt, taken};
    }
    return std::nullopt;
}

std::optional<Simulation::Obstacle> Simulation::obstacle_to_semaphore(EventIndex index) const {
    const Event& wait = trace_.event(index);
    const auto found = semaphores_.find(wait.address);
    if (found == semaphores_.end())
        return Obstacle{};
    const Semaphore& semaphore = found->second;
    if (semaphore.count > 0)
        return std::nullopt;
    const auto post = std::ranges::find_if(semaphore.posts_to_come,
                                           [&](EventIndex other) { return trace_.event(other).thread != wait.thread; });
    return Obstacle{post != semaphore.posts_to_come.end() ? std::optional(*post) : std::nullopt, semaphore.last_taken};
}

std::optional<Simulation::Obstacle> Simulation::obstacle_to(EventIndex index) const {
    const Event& event = trace_.event(index);
    const Site& site = trace_.site(index);
    if (auto region = obstacle_to_holding(index, region_key_, Kind::AtomicEnd); region_key_ != 0 && region)
        return region;
    if (!takes_effect(site))
        return std::nullopt;
    const auto earlier = [&](auto test) {
        return find_before(index, [&](EventIndex other) { return test(trace_.event(other), trace_.site(other).kind); });
    };
    if (const auto flush = next_of(event.thread + trace_.threads.size());
        flush && *flush < index && trace::drains_buffer(site.kind, site.order, event.value))
        return Obstacle{flush, std::nullopt};
    switch (site.kind) {
    case Kind::Flush:
        return unless_done(find_step(trace_, index, event.thread, event.step));
    case Kind::Start:
        return unless_done(
            earlier([&](const Event& other, Kind kind) { return kind == Kind::Spawn && other.value == event.thread; }));
    case Kind::Lock:
        return obstacle_to_holding(index, event.address, Kind::Unlock);
    case Kind::SemWait:
        return obstacle_to_semaphore(index);
    case Kind::Join:
        if (site.attempt == Attempt::Blocked)
            return Obstacle{};
        return unless_done(earlier(
            [&](const Event& other, Kind kind) { return kind == Kind::Finish && other.thread == event.value; }));
    case Kind::Wake:
        if (site.attempt == Attempt::Blocked)
            return Obstacle{};
        return unless_done(earlier([&](const Event& other, Kind kind) {
            return (kind == Kind::Broadcast && other.address == event.address) ||
                   (kind == Kind::Signal && other.value == event.thread);
        }));
    case Kind::Spin:
        return Obstacle{};
    default:
        return std::nullopt;
    }
}

void Simulation::run(EventIndex index) {
    const Event& event = trace_.event(index);
    const Site& site = trace_.site(index);
    cursors_[trace_.strand(index)] = next_[index];
    if (!takes_effect(site))
        return;
    if (site.kind == Kind::AtomicBegin)
        region_key_ = event.address;
    if (site.kind == Kind::Lock || site.kind == Kind::AtomicBegin) {
        holdings_[event.address].push_back(index);
    } else if (site.kind == Kind::Unlock || site.kind == Kind::AtomicEnd) {
        // Some programs unlock what another thread locked.
        std::vector<EventIndex>& holders = holdings_[event.address];
        const auto own = std::find_if(holders.rbegin(), holders.rend(),
                                      [&](EventIndex taken) { return trace_.event(taken).thread == event.thread; });
        if (!holders.empty())
            holders.erase(own != holders.rend() ? std::next(own).base() : holders.begin());
    } else if (site.kind == Kind::SemWait) {
        Semaphore& semaphore = semaphores_[event.address];
        --semaphore.count;
        semaphore.last_taken = index;
    } else if (site.kind == Kind::SemPost) {
        Semaphore& semaphore = semaphores_[event.address];
        ++semaphore.count;
        semaphore.posts_to_come.erase(index);
    }
}

} // namespace unravel::replay
