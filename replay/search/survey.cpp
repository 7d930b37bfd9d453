#include "replay/search/survey.hpp"

#include "replay/inspect/conflict.hpp"

#include <unordered_map>

namespace unravel::replay {
namespace {

constexpr std::size_t most_objects = 256;
/// How much likelier a place is picked once it has been seen in a race.
constexpr std::size_t weight_of_race = 4;
constexpr std::pair<std::uint64_t, std::uint64_t> all_memory{1, UINT64_MAX};

struct Usage {
    ThreadId first_user = trace::no_thread;
    bool is_shared = false;
    bool is_changed = false;
};

/// Visits the steps made while several threads live.
template <class Visit>
Result<> for_each_concurrent_step(recorder::RawRun& run, Visit visit) {
    std::size_t running = 1;
    return run.for_each_event([&](const Event& event) {
        const Site& site = run.sites[event.site];
        if (running > 1 && event.address != 0 && site.kind != Kind::Flush)
            visit(event, site);
        running += site.kind == Kind::Spawn ? 1 : site.kind == Kind::Finish ? -1 : 0;
    });
}

} // namespace

Result<> Survey::add(recorder::RawRun& run, const Trace& trace, const std::vector<Race>& races) {
    most_threads_ = std::max(most_threads_, run.threads.size());
    std::set<std::pair<ThreadId, std::uint64_t>> racing;
    for (const Race& race : races)
        for (const EventIndex index : {race.first.event, race.second.event})
            racing.emplace(trace.event(index).thread, trace.event(index).step);

    std::unordered_map<std::uint64_t, Usage> words;
    const auto note_usage = [&](const Event& event, const Site& site) {
        for_each_word(event.address, trace::may_be_private(site.kind) ? site.size : 1, [&](std::uint64_t word) {
            Usage& usage = words[word];
            usage.is_shared =
                usage.is_shared || (usage.first_user != trace::no_thread && usage.first_user != event.thread);
            usage.first_user = event.thread;
            usage.is_changed = usage.is_changed || site.kind != Kind::Read;
        });
    };

    std::unordered_map<std::uint64_t, std::uint64_t> visits;
    decltype(objects_) objects;
    const auto note_step = [&](const Event& event, const Site& site) {
        const std::uint64_t pc = run.frames[site.frame].pc;
        const Usage& usage = words[event.address / 8];
        // Threads compete for nothing when they start, end or join.
        const bool can_compete =
            !trace::is_on_thread(site.kind) || traits_of(site.kind).conflict != trace::Conflict::None;
        const bool is_contended = usage.is_shared && usage.is_changed && can_compete;
        const bool is_racing = racing.contains({event.thread, event.step});
        SiteFacts& facts = sites_[pc];
        facts = {std::max(facts.visits, ++visits[pc]), facts.is_contended || is_contended, facts.races || is_racing};
        if (!is_contended)
            return;
        for (const auto& range : {std::pair(event.address, event.address + 1), all_memory}) {
            if (objects.size() > 4 * most_objects && !objects.contains(range) && !is_racing)
                continue;
            ObjectFacts& object = objects[range];
            object.uses.resize(run.threads.size());
            ++object.uses[event.thread];
            object.races = object.races || is_racing;
        }
    };
    auto read =
        for_each_concurrent_step(run, note_usage).and_then([&] { return for_each_concurrent_step(run, note_step); });
    for (auto& [range, object] : objects) {
        ObjectFacts& known = objects_[range];
        known.races = known.races || object.races;
        known.uses.resize(std::max(known.uses.size(), object.uses.size()));
        for (std::size_t thread = 0; thread < object.uses.size(); ++thread)
            known.uses[thread] = std::max(known.uses[thread], object.uses[thread]);
    }
    return read;
}

recorder::Guidance Survey::guidance() const {
    recorder::Guidance guidance;
    for (const auto& [pc, site] : sites_) {
        if (site.is_contended)
            guidance.sites.insert(guidance.sites.end(), site.races ? weight_of_race : 1, {pc, site.visits});
        else
            guidance.quiet_pcs.push_back(pc);
    }
    if (guidance.sites.empty())
        return {};
    // A large array would crowd out everything else, so its elements are thinned.
    const std::size_t stride = 1 + objects_.size() / most_objects;
    std::size_t count = 0;
    for (const auto& [range, object] : objects_) {
        const std::size_t weight = range == all_memory     ? 1 + objects_.size() / stride / 3
                                   : object.races          ? weight_of_race
                                   : count++ % stride == 0 ? 1
                                                           : 0;
        guidance.objects.insert(guidance.objects.end(), weight, {{range.first, range.second}, object.uses});
    }
    return guidance;
}

} // namespace unravel::replay
