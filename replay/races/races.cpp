#include "replay/races/races.hpp"

#include "proto/address_map.hpp"
#include "replay/inspect/conflict.hpp"
#include "replay/inspect/held_locks.hpp"
#include "replay/inspect/variable_path.hpp"
#include "replay/races/happens_before.hpp"

#include <functional>
#include <map>
#include <set>

namespace unravel::replay {
namespace {

/// Numbers the source lines, by site.
std::vector<std::uint32_t> lines_of_sites(const Trace& trace) {
    std::map<std::pair<trace::StringId, std::uint32_t>, std::uint32_t> numbers;
    std::vector<std::uint32_t> lines;
    lines.reserve(trace.sites.size());
    for (const Site& site : trace.sites) {
        const trace::Frame& frame = trace.user_frame(site.frame);
        lines.push_back(numbers.try_emplace({frame.file, frame.line}, numbers.size()).first->second);
    }
    return lines;
}

class Detector {
public:
    explicit Detector(const Trace& trace)
        : trace_(trace), order_(trace), suppressor_(trace), lines_(lines_of_sites(trace)),
          ignore_depths_(trace.threads.size()), standings_(trace.threads.size()) {
        for (const Cause& pair : trace.outcome.confirmed_races)
            confirmed_.insert(key_of(pair));
        // A program may call a race benign after it has happened.
        for (EventIndex index = 0; index < trace.size(); ++index)
            if (const Event& event = trace.event(index); trace.site(index).kind == Kind::Ignore && event.address != 0)
                benign_.insert({event.address, trace.site(index).size});
    }

    void add(EventIndex index) {
        const Event& event = trace_.event(index);
        const Site& site = trace_.site(index);
        order_.add(index);
        if (trace_.outcome.hidden_synchronisation && site.kind != Kind::Flush)
            note_standing(index);
        std::uint32_t& ignore_depth = ignore_depths_[event.thread];
        if (site.kind == Kind::Ignore && event.address == 0)
            ignore_depth = event.value != 0 ? ignore_depth + 1 : ignore_depth - std::min(ignore_depth, 1U);
        if (!trace::may_be_private(site.kind) || site.kind == Kind::Flush || site.attempt != Attempt::Done ||
            site.size == 0 || ignore_depth != 0)
            return;
        const bool keeps_its_table = site.kind == Kind::Write && site.order == trace::Order::Plain && event.detail == 1;
        for_each_word(trace_, index, [&](std::uint64_t word) {
            check(shadow_[word], {index, lines_[event.site], bytes_in_word(word, event.address, site.size),
                                  site.kind != Kind::Read && !keeps_its_table, order_.acts_as_atomic(event, site)});
        });
    }

    std::vector<Race>& races() { return races_; }
    /// Counts those that `find_races` would give.
    std::size_t listed() const { return listed_; }
    const std::optional<Cause>& first_certain() const { return first_certain_; }

private:
    /// Two lines, and what suppresses their race.
    using Key = std::tuple<std::uint32_t, std::uint32_t, std::size_t>;

    struct Standing {
        std::optional<EventIndex> last_event;
        /// From just after this event on, the thread is known to have stood before its latest.
        EventIndex since = SIZE_MAX;
    };

    struct Touch {
        EventIndex event;
        std::uint32_t line;
        std::uint8_t mask;
        bool stores;
        bool atomic;
    };

    void check(std::vector<Touch>& earlier, const Touch& now) {
        const ThreadId thread = trace_.event(now.event).thread;
        std::erase_if(earlier, [&](const Touch& old) {
            if ((old.mask & now.mask) == 0)
                return false;
            if (is_reused(old.event, now.event))
                return true;
            // Whatever races with the old one later also races with an equal one that comes after it.
            if (order_.precedes(old.event, thread))
                return old.line == now.line && old.mask == now.mask && old.stores == now.stores &&
                       old.atomic == now.atomic;
            if ((old.stores || now.stores) && !(old.atomic && now.atomic))
                report({old.event, now.event});
            return false;
        });
        earlier.push_back(now);
    }

    /// The allocator orders the two lives of an address, where no event shows it.
    bool is_reused(EventIndex old, EventIndex now) const {
        if (trace_.event(old).object == trace_.event(now).object)
            return false;
        const trace::Object& before = trace_.objects[trace_.event(old).object];
        const trace::Object& after = trace_.objects[trace_.event(now).object];
        return before.storage == trace::Storage::Heap || after.storage == trace::Storage::Heap ||
               before.thread != after.thread;
    }

    bool is_benign(EventIndex index) const {
        const std::uint64_t address = trace_.event(index).address;
        return std::ranges::any_of(benign_, [&](const auto& range) {
            return address - range.first < range.second || range.first - address < trace_.site(index).size;
        });
    }

    /// Where threads take turns, one that has made a step runs on to its next hook, and stands there.
    void note_standing(EventIndex index) {
        const Event& event = trace_.event(index);
        Standing& standing = standings_[event.thread];
        const std::optional<EventIndex> last = std::exchange(standing.last_event, index);
        const std::uint64_t steps = last ? event.step - trace_.event(*last).step : 0;
        const bool ends_copy = trace_.site(index).fused;
        if (ends_copy && steps == 1)
            return;
        const bool is_known = last && !trace_.program.parallel && steps == (ends_copy ? 2 : 1) &&
                              !(trace_.outcome.waited_unseen && trace_.event(*last).then_waits);
        standing.since = is_known ? *last : SIZE_MAX;
    }

    Key key_of(const Cause& pair) {
        const auto [low, high] =
            std::minmax(lines_[trace_.event(pair.first).site], lines_[trace_.event(pair.second).site]);
        return {low, high, suppressor_.line_for(pair.first, pair.second)};
    }

    void report(const Cause& pair) {
        const Key key = key_of(pair);
        const auto known = places_.find(key);
        if ((known != places_.end() && races_[known->second].is_certain) ||
            (is_benign(pair.first) && is_benign(pair.second)))
            return;
        // Two threads that stood before their accesses at the same moment are ordered by nothing, seen or not.
        const bool is_evident =
            !trace_.outcome.hidden_synchronisation || standings_[trace_.event(pair.second).thread].since < pair.first;
        Race found{{pair.first}, {pair.second}, is_evident || confirmed_.contains(key), std::get<2>(key)};
        if (is_evident && !found.is_suppressed() && !first_certain_)
            first_certain_ = pair;
        if (!found.is_certain && trace_.outcome.races_tested)
            return;
        if (known == places_.end()) {
            found.instances.assign(found.is_certain ? 0 : 3, pair);
            listed_ += found.is_suppressed() ? 0 : 1;
            places_.emplace(key, races_.size());
            races_.push_back(std::move(found));
        } else if (Race& race = races_[known->second]; found.is_certain) {
            race = std::move(found);
        } else {
            if (Cause& closest = race.instances[1]; pair.second - pair.first < closest.second - closest.first)
                closest = pair;
            race.instances[2] = pair;
        }
    }

    const Trace& trace_;
    HappensBefore order_;
    Suppressor suppressor_;
    std::vector<std::uint32_t> lines_;
    std::vector<std::uint32_t> ignore_depths_;
    std::set<std::pair<std::uint64_t, std::uint32_t>> benign_;
    AddressMap<std::vector<Touch>> shadow_; ///< By word.
    std::vector<Standing> standings_;       ///< By thread.
    std::set<Key> confirmed_;
    std::map<Key, std::size_t> places_; ///< In `races_`.
    std::vector<Race> races_;
    std::size_t listed_ = 0;
    std::optional<Cause> first_certain_;
};

void add_locks(const Trace& trace, std::vector<Race>& races) {
    std::multimap<EventIndex, RacingAccess*> accesses;
    for (Race& race : races)
        for (RacingAccess* access : {&race.first, &race.second})
            accesses.emplace(access->event, access);
    HeldLocks locks(trace);
    EventIndex next = 0;
    for (const auto& [index, access] : accesses) {
        while (next < index)
            locks.add(next++);
        access->locks = locks.of(trace.event(index).thread);
    }
}

} // namespace

std::vector<Race> find_races(const Trace& trace, std::size_t most, const std::atomic<bool>* interrupt) {
    Detector detector(trace);
    for (EventIndex index = 0;
         index < trace.size() && detector.listed() < most && (interrupt == nullptr || !*interrupt); ++index)
        detector.add(index);
    std::vector<Race>& races = detector.races();
    std::erase_if(races, std::mem_fn(&Race::is_suppressed));
    races.resize(std::min(races.size(), most));
    add_locks(trace, races);
    return std::move(races);
}

std::vector<Race> find_all_races(const Trace& trace) {
    Detector detector(trace);
    for (EventIndex index = 0; index < trace.size(); ++index)
        detector.add(index);
    add_locks(trace, detector.races());
    return std::move(detector.races());
}

std::optional<Cause> first_certain_race(const Trace& trace) {
    Detector detector(trace);
    for (EventIndex index = 0; index < trace.size() && !detector.first_certain(); ++index)
        detector.add(index);
    return detector.first_certain();
}

std::pair<std::string, std::string> race_key(const Trace& trace, EventIndex first, EventIndex second) {
    const auto line_of = [&](EventIndex index) {
        const trace::Frame& frame = trace.user_frame(trace.site(index).frame);
        return fmt::format("{}:{:010}", trace.strings[frame.file], frame.line);
    };
    return std::minmax({line_of(first), line_of(second)});
}

std::string race_variable(const Trace& trace, EventIndex first, EventIndex second) {
    return variable_name(trace, trace.site(first).size < trace.site(second).size ? first : second);
}

} // namespace unravel::replay
