#include "replay/explain/sentences.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/variable_path.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace unravel::replay {
namespace {

constexpr std::size_t most_actions = 6;

/// What a thread does in each round. Nothing if it makes no step there.
std::optional<Sentence> round_of(const Trace& trace, EventIndex start, ThreadId thread) {
    Sentence sentence;
    std::vector<std::string> actions;
    for (EventIndex index = start; index < trace.size(); ++index) {
        const Site& site = trace.site(index);
        if (trace.strand(index) != thread || site.attempt == Attempt::Blocked || site.kind == Kind::Choose ||
            site.kind == Kind::Request)
            continue;
        const std::string action = clause_of(trace, index).substr(thread_label(thread).size() + 1);
        if (std::ranges::count(actions, action) != 0 || (actions.size() >= most_actions && site.kind != Kind::Enter))
            continue;
        actions.push_back(action);
        sentence.events.push_back(index);
    }
    sentence.text = fmt::format("In each round, {} {}{}.", thread_label(thread), fmt::join(actions, ", "),
                                actions.size() >= most_actions ? ", and more" : "");
    return actions.empty() ? std::nullopt : std::optional(sentence);
}

} // namespace

void explain_cycle(const Trace& trace, Explanation& explanation) {
    const trace::Cycle& cycle = *trace.outcome.cycle;
    const auto request = open_request(trace, cycle.waiter);
    const std::string waiter = thread_title(trace, cycle.waiter);
    const std::string section = request ? fmt::format("'{}'", variable_name(trace, *request)) : "its section";
    if (trace.outcome.verdict == Verdict::Livelock)
        explanation.headline =
            fmt::format("{} wants to enter {}, but the threads can keep each other busy for ever while nobody enters.",
                        waiter, section);
    else if (trace.outcome.verdict == Verdict::Starvation)
        explanation.headline =
            fmt::format("{} can wait for ever to enter {} while others enter again and again.", waiter, section);
    else
        explanation.headline =
            fmt::format("{} can never get on, however long the threads go round their loops.", waiter);
    const auto last =
        find_before(trace.size(), [&](EventIndex index) { return trace.site(index).attempt != Attempt::Blocked; });
    if (!last)
        return;

    std::vector<Sentence> reasons;
    if (request)
        reasons.push_back({fmt::format("{}, and never gets in.", clause_of(trace, *request)), {*request}});
    if (cycle.start <= *last)
        reasons.push_back({fmt::format("Events {} to {} leave everything as they found it, so they can repeat without "
                                       "end. That is fair: every thread that can run throughout does run.",
                                       cycle.start, *last),
                           {cycle.start, *last}});
    for (ThreadId thread = 0; thread < trace.threads.size(); ++thread)
        if (auto round = round_of(trace, cycle.start, thread))
            reasons.push_back(std::move(*round));
    const auto wait = previous_of_thread(trace, trace.size(), cycle.waiter);
    if (trace.outcome.verdict != Verdict::Deadlock && wait && *wait > *last)
        reasons.push_back({fmt::format("{}, and is passed over in each round.", clause_of(trace, *wait)), {*wait}});
    explanation.reasons.insert(explanation.reasons.end(), reasons.begin(), reasons.end());
}

} // namespace unravel::replay
