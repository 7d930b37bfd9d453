#include "replay/cause/write_up.hpp"

#include "replay/cause/bug_pattern.hpp"
#include "replay/explain/diff.hpp"
#include "replay/schedule/move.hpp"

namespace unravel::replay {
namespace {

using trace::FrameId;

/// The best run again, now with the accesses that looked private in it, and with what the lead's second event needs.
std::optional<Trace> run_to_show(const Trace& extended, const Lead& lead, Prober& prober) {
    const auto is_as_good = [&](const std::optional<Trace>& run) {
        return run && prober.fails_the_same(*run) && run->outcome.preemptions <= prober.best().outcome.preemptions;
    };
    auto plain = prober.run(prefix_script(prober.best(), prober.best().size()));
    if (!plain || !is_as_good(plain))
        return prober.best();
    const Ordering* ordering = lead.shown();
    if (ordering == nullptr || counterpart(extended, ordering->second, *plain) || plain->size() < 2)
        return plain;
    const auto last_common = counterpart(*plain, plain->size() - 2, extended);
    auto order = last_common ? plan_move(extended, {ordering->second, Move::Side::After, *last_common}) : fail("none");
    if (!order)
        return plain;
    order->front.push_back(extended.size() - 1);
    auto longer = prober.run(reordered_script(extended, order->start, order->front));
    return is_as_good(longer) ? longer : plain;
}

/// Copies rows from the tables of one trace to those of another.
class Importer {
public:
    Importer(const Trace& from, Trace& to) : from_(from), to_(to) {}

    trace::SiteId site(EventIndex index) {
        Site site = from_.site(index);
        site.frame = frame(site.frame);
        to_.sites.push_back(site);
        return static_cast<trace::SiteId>(to_.sites.size() - 1);
    }

    /// The run may have ended before it created the thread.
    ThreadId thread(ThreadId number) {
        if (const ThreadId known = match_threads(from_, to_)[number]; known != trace::no_thread)
            return known;
        const trace::Thread& row = from_.threads[number];
        to_.threads.push_back({thread(row.parent), row.ordinal, string(row.name), string(row.entry)});
        return static_cast<ThreadId>(to_.threads.size() - 1);
    }

private:
    template <class Row>
    static std::uint32_t intern(std::vector<Row>& table, const Row& row) {
        const auto position = static_cast<std::uint32_t>(std::ranges::find(table, row) - table.begin());
        if (position == table.size())
            table.push_back(row);
        return position;
    }

    trace::StringId string(trace::StringId id) { return intern(to_.strings, from_.strings[id]); }

    FrameId frame(FrameId id) {
        if (id == 0)
            return 0;
        trace::Frame row = from_.frames[id];
        if (const auto source = std::ranges::find(from_.sources, row.file, &trace::Source::path);
            source != from_.sources.end())
            intern(to_.sources, {string(row.file), source->text});
        row.caller = frame(row.caller);
        row.function = string(row.function);
        row.file = string(row.file);
        return intern(to_.frames, row);
    }

    const Trace& from_;
    Trace& to_;
};

EventIndex add_unreached(Trace& shown, EventIndex first, const Trace& witness, EventIndex second) {
    Importer importer(witness, shown);
    const Event event{.address = witness.event(second).address,
                      .thread = importer.thread(witness.event(second).thread),
                      .site = importer.site(second),
                      .object = shown.event(first).object};
    shown.outcome.diagnosis.unreached.push_back(event);
    return shown.size() + shown.outcome.diagnosis.unreached.size() - 1;
}

/// If one side is in an accessor that has several callers, the other is in its counterpart, however often that is used.
void name_lines(trace::Suspect& suspect, const Trace& shown, const Places& places) {
    const Site& first = shown.site(suspect.pair.first);
    const Site& second = shown.site(suspect.pair.second);
    const auto is_wrapped = [&](const Site& site) {
        return places.naming_frame(shown, site) != shown.user_frame_id(site.frame);
    };
    const bool either_is_wrapped = is_wrapped(first) || is_wrapped(second);
    suspect.first_frame = places.naming_frame(shown, first, either_is_wrapped);
    suspect.second_frame = places.naming_frame(shown, second, either_is_wrapped);
}

} // namespace

std::optional<Trace> write_up(const Investigation& investigation, const Ranking& ranking, Prober& prober,
                              const Referee& referee) {
    const Trace& extended = investigation.failure().trace;
    std::set<std::uint64_t> addresses;
    for (const Lead* lead : ranking.leads)
        addresses.insert(extended.event(lead->first_event()).address);
    const Classification likeliest = classify_by_trial(*ranking.leads.front(), extended, prober, referee);
    prober.keep_accesses_to(addresses);
    auto shown = run_to_show(extended, *ranking.leads.front(), prober);
    if (!shown)
        return std::nullopt;

    trace::Diagnosis& diagnosis = shown->outcome.diagnosis;
    diagnosis = {};
    for (const Lead* lead : ranking.leads) {
        const bool is_likeliest = lead == ranking.leads.front();
        const auto first = counterpart(extended, lead->first_event(), *shown);
        if (!first && is_likeliest)
            return std::nullopt;
        if (!first)
            continue;
        auto second = lead->unreached ? std::nullopt : counterpart(extended, lead->shown()->second, *shown);
        if (!second)
            second = lead->unreached
                         ? add_unreached(*shown, *first, lead->unreached->witness->trace, lead->unreached->second)
                         : add_unreached(*shown, *first, extended, lead->shown()->second);
        const Classification kind = is_likeliest ? likeliest : classify(*lead, extended);
        trace::Suspect suspect{.pair = {*first, *second},
                               .third = kind.third ? counterpart(extended, *kind.third, *shown) : std::nullopt,
                               .pattern = kind.pattern,
                               .evidence = lead->evidence,
                               .confirmed = lead->twin.has_value()};
        name_lines(suspect, *shown, investigation.places());
        diagnosis.suspects.push_back(suspect);
    }
    diagnosis.sure = ranking.sure;
    const Cause& pair = diagnosis.suspects.front().pair;
    shown->outcome.cause = pair.second < shown->size() ? std::optional(pair) : std::nullopt;
    return shown;
}

} // namespace unravel::replay
