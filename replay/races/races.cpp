#include "replay/races/races.hpp"

#include "proto/address_map.hpp"
#include "replay/inspect/conflict.hpp"
#include "replay/inspect/held_locks.hpp"
#include "replay/inspect/variable_path.hpp"
#include "replay/races/happens_before.hpp"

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
        : trace_(trace), order_(trace), lines_(lines_of_sites(trace)), ignore_depths_(trace.threads.size()) {
        // A program may call a race benign after it has happened.
        for (EventIndex index = 0; index < trace.size(); ++index)
            if (const Event& event = trace.event(index); trace.site(index).kind == Kind::Ignore && event.address != 0)
                benign_.insert({event.address, trace.site(index).size});
    }

    void add(EventIndex index) {
        const Event& event = trace_.event(index);
        const Site& site = trace_.site(index);
        order_.add(index);
        std::uint32_t& ignore_depth = ignore_depths_[event.thread];
        if (site.kind == Kind::Ignore && event.address == 0)
            ignore_depth = event.value != 0 ? ignore_depth + 1 : ignore_depth - std::min(ignore_depth, 1U);
        if (!trace::may_be_private(site.kind) || site.kind == Kind::Flush || site.attempt != Attempt::Done ||
            site.size == 0 || ignore_depth != 0)
            return;
        const bool keeps_its_table = site.kind == Kind::Write && site.order == trace::Order::Plain && event.detail == 1;
        for_each_word(trace_, index, [&](std::uint64_t word) {
            check(shadow_[word], {index, lines_[event.site], bytes_in_word(word, event.address, site.size),
                                  site.kind != Kind::Read && !keeps_its_table, trace::is_atomic(site.order)});
        });
    }

    std::vector<Race>& races() { return races_; }

private:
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
                report(old, now);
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

    void report(const Touch& old, const Touch& now) {
        const std::pair<std::uint32_t, std::uint32_t> lines = std::minmax(old.line, now.line);
        if (reported_.contains(lines) || (is_benign(old.event) && is_benign(now.event)))
            return;
        reported_.insert(lines);
        races_.push_back({{old.event}, {now.event}});
    }

    const Trace& trace_;
    HappensBefore order_;
    std::vector<std::uint32_t> lines_;
    std::vector<std::uint32_t> ignore_depths_;
    std::set<std::pair<std::uint64_t, std::uint32_t>> benign_;
    AddressMap<std::vector<Touch>> shadow_; ///< By word.
    std::set<std::pair<std::uint32_t, std::uint32_t>> reported_;
    std::vector<Race> races_;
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
    std::vector<Race>& races = detector.races();
    for (EventIndex index = 0; index < trace.size() && races.size() < most && (interrupt == nullptr || !*interrupt);
         ++index)
        detector.add(index);
    races.resize(std::min(races.size(), most));
    add_locks(trace, races);
    return std::move(races);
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
