#include "replay/explain/weak_memory.hpp"

#include "replay/explain/cause_text.hpp"
#include "replay/inspect/conflict.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/value.hpp"

#include <fmt/format.h>
#include <set>

namespace unravel::replay {
namespace {

/// How far before the end a missed store is looked for.
constexpr std::size_t reach = 20'000;

std::optional<EventIndex> store_missed_by(const Trace& trace, EventIndex read) {
    const auto is_news = [&](EventIndex store) {
        return stores(trace.site(store)) && trace.event(store).thread != trace.event(read).thread &&
               overlap(trace, store, read) && value_bytes(trace, store) != value_bytes(trace, read);
    };
    if (model_of(trace) == MemoryModel::C11) {
        if (sighting_of(trace, read) == nullptr)
            return std::nullopt;
        const auto newest = find_before(
            read, [&](EventIndex index) { return changes_memory(trace.site(index)) && overlap(trace, index, read); });
        return newest && is_news(*newest) ? newest : std::nullopt;
    }
    for (ThreadId thread = 0; thread < trace.threads.size(); ++thread) {
        const std::vector<EventIndex> buffered = buffered_stores(trace, thread, read);
        if (const auto store = std::ranges::find_if(buffered, is_news); store != buffered.end())
            return *store;
    }
    return std::nullopt;
}

/// Each is a store, and a later load that did not see it and was its thread's last look there. Latest first.
std::vector<Cause> missed_stores(const Trace& trace, std::size_t most) {
    std::vector<Cause> misses;
    std::set<std::pair<ThreadId, std::uint64_t>> looked_again;
    for (EventIndex index = trace.size();
         index-- > trace.size() - std::min(trace.size(), reach) && misses.size() < most;)
        if (loads(trace.site(index)) &&
            looked_again.emplace(trace.event(index).thread, trace.event(index).address).second &&
            trace.site(index).kind == Kind::Read)
            if (const auto store = store_missed_by(trace, index))
                misses.push_back({*store, index});
    return misses;
}

bool is_missed_store(const Trace& trace, const Cause& pair) {
    return trace.site(pair.second).kind == Kind::Read && store_missed_by(trace, pair.second) == pair.first;
}

Sentence miss_sentence(const Trace& trace, const Cause& miss) {
    const std::string store = clause_of(trace, miss.first);
    const std::string read = clause_of(trace, miss.second);
    if (model_of(trace) == MemoryModel::Tso)
        return {fmt::format("{}, but it was still in {}'s store buffer when {}.", store,
                            thread_label(trace.event(miss.first).thread), read),
                {miss.first, miss.second}};
    const auto older = writer_of(trace, miss.second);
    Sentence sentence{fmt::format("{}, but then {}: nothing made it see that store, so it saw {}.", store, read,
                                  older ? fmt::format("the older one where {}", clause_of(trace, *older))
                                        : "the older value that it started with"),
                      {miss.first, miss.second}};
    if (older)
        sentence.events.push_back(*older);
    return sentence;
}

/// A bisection names the flush, and not the store.
std::optional<Cause> as_miss(const Trace& trace, const Cause& pair) {
    if (trace.site(pair.second).kind != Kind::Flush)
        return is_missed_store(trace, pair) ? std::optional(pair) : std::nullopt;
    const auto store = find_step(trace, pair.first, trace.event(pair.second).thread, trace.event(pair.second).step);
    return store && loads(trace.site(pair.first)) ? std::optional(Cause{*store, pair.first}) : std::nullopt;
}

std::optional<Sentence> overtaken_store(const Trace& trace) {
    const auto store = find_before(trace.size(), [&](EventIndex index) { return trace.site(index).buffered; });
    const auto kept = !store ? std::nullopt : find_before(*store, [&](EventIndex index) {
        return changes_memory(trace.site(index)) && overlap(trace, index, *store);
    });
    if (!kept)
        return std::nullopt;
    return Sentence{fmt::format("{} and then {}, but nothing ordered the two, and the second store took effect first.",
                                clause_of(trace, *kept), clause_of(trace, *store)),
                    {*kept, *store}};
}

std::string sc_note(const Trace& trace) {
    const char* model = name_of(model_of(trace));
    switch (trace.outcome.under_sc) {
    case trace::UnderSc::Proved:
        return fmt::format("Under sc the program holds in every schedule, so it is {0} that breaks it. 'unravel fences "
                           "--memory-model {0}' says how to mend it.",
                           model);
    case trace::UnderSc::Sampled:
        return fmt::format("Under sc the program held in the schedules that were sampled, so it is probably {0} that "
                           "breaks it. 'unravel fences --memory-model {0}' says how to mend it.",
                           model);
    case trace::UnderSc::Fails:
        if (trace.outcome.verdict == Verdict::Race && model_of(trace) == MemoryModel::C11)
            return "If atomics keep the two apart, 'unravel fences --memory-model c11' says which orders they need.";
        return "The program fails under sc too, so no fence can mend it.";
    default:
        return fmt::format("This run is under {}. Whether the program holds under sc was not checked.", model);
    }
}

} // namespace

void explain_weak_memory(const Trace& trace, Explanation& explanation) {
    constexpr std::size_t most_misses = 2;
    if (model_of(trace) == MemoryModel::Sc || !trace::is_failure(trace.outcome.verdict))
        return;
    explanation.notes.push_back(sc_note(trace));
    const bool has_cause = (trace.outcome.cause && trace.size() != 0) || prime_suspect(trace) != nullptr;
    const auto proved = has_cause && trace.outcome.cause ? as_miss(trace, *trace.outcome.cause) : std::nullopt;
    const std::vector<Cause> misses = proved ? std::vector{*proved} : missed_stores(trace, most_misses);

    std::vector<Sentence> sentences;
    sentences.reserve(misses.size());
    for (const Cause& miss : misses)
        sentences.push_back(miss_sentence(trace, miss));
    if (auto overtaken = misses.empty() && model_of(trace) == MemoryModel::C11 ? overtaken_store(trace) : std::nullopt)
        sentences.push_back(std::move(*overtaken));
    if (sentences.empty())
        return;
    // What is said of such a read as though memory were one would only mislead.
    std::erase_if(explanation.reasons, [&](const Sentence& reason) {
        const bool states_other_cause = has_cause && !proved && &reason == &explanation.reasons.front();
        return !states_other_cause && reason.events.size() <= 2 && std::ranges::any_of(misses, [&](const Cause& miss) {
            return std::ranges::count(reason.events, miss.second) != 0;
        });
    });
    const bool leads = proved || !has_cause || explanation.reasons.empty();
    if (leads)
        explanation.pair = Cause{sentences.front().events[0], sentences.front().events[1]};
    explanation.reasons.insert(explanation.reasons.begin() + (leads ? 0 : 1), sentences.begin(), sentences.end());
}

} // namespace unravel::replay
