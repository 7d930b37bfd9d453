#include "replay/explain/explanation.hpp"

#include "proto/address_map.hpp"
#include "recorder/protocol/addresses.hpp"
#include "replay/explain/cause_text.hpp"
#include "replay/explain/legend.hpp"
#include "replay/explain/sentences.hpp"
#include "replay/explain/weak_memory.hpp"
#include "replay/inspect/conflict.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/stack_text.hpp"
#include "replay/inspect/text.hpp"
#include "replay/inspect/value.hpp"
#include "replay/races/races.hpp"

#include <csignal>
#include <span>
#include <utility>

namespace unravel::replay {
namespace {

/// The first time that a thread reads a variable and next writes it, with another thread's write in between.
std::optional<Sentence> lost_update(const Trace& trace) {
    std::vector<std::optional<EventIndex>> last_access(trace.threads.size());
    AddressMap<EventIndex> last_store;
    for (EventIndex index = 0; index < trace.size(); ++index) {
        const Event& event = trace.event(index);
        const Site& site = trace.site(index);
        if (!trace::is_access(site.kind))
            continue;
        const auto read = std::exchange(last_access[event.thread], index);
        if (!stores(site))
            continue;
        const EventIndex overwritten = std::exchange(last_store[event.address], index);
        if (site.kind != Kind::Write || !read || trace.site(*read).kind != Kind::Read ||
            trace.event(*read).address != event.address || overwritten <= *read || is_bookkeeping(trace, index))
            continue;
        return Sentence{fmt::format("An update may have been lost: {} before {}, and then {}.", clause_of(trace, *read),
                                    clause_of(trace, overwritten), clause_of(trace, index)),
                        {*read, overwritten, index}};
    }
    return std::nullopt;
}

/// The last read of the line that failed. A check that prints before it aborts reads more after that, in the library or
/// in a function of its own, so the line may be a caller's. With no read on any of those, it is the thread's last.
std::optional<EventIndex> what_it_tested(const Trace& trace, EventIndex failure) {
    // Further back, a read on a caller's line is from before the call and no part of a test.
    constexpr std::size_t most_reads = 64;
    std::vector<EventIndex> reads;
    find_before(failure, [&](EventIndex index) {
        if (trace.event(index).thread == trace.event(failure).thread && loads(trace.site(index)) &&
            !is_bookkeeping(trace, index))
            reads.push_back(index);
        return reads.size() == most_reads;
    });
    const bool has_decided_to_fail =
        trace.site(failure).kind != Kind::Crash || trace.outcome.code == SIGABRT || trace.outcome.code == SIGILL;
    for (trace::FrameId id = trace.site(failure).frame; id != 0 && has_decided_to_fail; id = trace.frames[id].caller) {
        const trace::Frame& frame = trace.frames[id];
        const auto is_on_line = [&](EventIndex read) {
            const trace::Frame& place = trace.user_frame(trace.site(read).frame);
            return place.file == frame.file && place.line == frame.line;
        };
        if (const auto read = std::ranges::find_if(reads, is_on_line); !frame.library && read != reads.end())
            return *read;
    }
    return reads.empty() ? std::nullopt : std::optional(reads.front());
}

/// For a failure in one thread, which is the trace's last event if it was recorded.
void explain_single_failure(const Trace& trace, std::optional<EventIndex> failure, std::string_view consequence,
                            Explanation& explanation) {
    if (explanation.pair)
        explanation.reasons.push_back(cause_sentence(trace, *explanation.pair, consequence));
    // A bisection has put its cause to the test, and a guess beside that would only distract.
    if (auto lost = prime_suspect(trace) == nullptr ? lost_update(trace) : std::nullopt) {
        explanation.pair = explanation.pair.value_or(Cause{lost->events[0], lost->events[1]});
        explanation.reasons.push_back(std::move(*lost));
    }
    if (!failure)
        return;
    const auto last_look = what_it_tested(trace, *failure);
    if (last_look && (!explanation.pair || explanation.pair->first != *last_look))
        explanation.reasons.push_back(origin_sentence(trace, *last_look, "Last before the failure, "));
}

std::string culprit(const Trace& trace, std::optional<EventIndex> failure) {
    return failure ? thread_title(trace, trace.event(*failure).thread) : "The program";
}

/// The crash follows the step that used the memory.
void explain_returned_frame(const Trace& trace, EventIndex crash, std::optional<EventIndex> use,
                            Explanation& explanation) {
    const trace::Object& local = trace.objects[use ? trace.event(*use).object : 0];
    const std::string function =
        local.returned ? printable(trace.strings[local.origin]) + "()" : "the function that it belongs to";
    explanation.headline =
        fmt::format("{} used {}{}, after {} had returned.", culprit(trace, crash),
                    use ? variable_name(trace, *use) : "a local of another thread", at_place(trace, crash), function);
    if (explanation.pair)
        explanation.reasons.push_back(cause_sentence(trace, *explanation.pair, "the local was gone"));
    else if (use)
        explanation.reasons.push_back({clause_of(trace, *use) + ".", {*use}});
}

void explain_use_after_free(const Trace& trace, Explanation& explanation) {
    explanation.headline = "The program used memory that had been freed.";
    const auto crash = final_event(trace, Kind::Crash);
    if (!crash)
        return;
    const auto covers = [&](EventIndex index) {
        return trace.event(*crash).detail - trace.event(index).address < trace.site(index).size;
    };
    const auto use = find_before(*crash, [&](EventIndex index) {
        return trace.event(index).thread == trace.event(*crash).thread && covers(index);
    });
    const auto free = find_before(use.value_or(0), [&](EventIndex index) {
        return (trace.site(index).kind == Kind::Free || trace.site(index).kind == Kind::Destroy) && covers(index);
    });
    if (!free) {
        if (protocol::zone_of(trace.event(*crash).detail) == protocol::Zone::Stack)
            explain_returned_frame(trace, *crash, use, explanation);
        return;
    }
    const bool is_destroyed = trace.site(*free).kind == Kind::Destroy;
    const bool frees_again = trace.site(*use).kind == Kind::Free;
    explanation.headline =
        fmt::format("{} {} {}{}, after {} {} it{}.", culprit(trace, crash), frees_again ? "freed" : "used",
                    variable_name(trace, *use), at_place(trace, *use), thread_label(trace.event(*free).thread),
                    is_destroyed ? "destroyed" : "freed", at_place(trace, *free));
    const Cause misuse{*free, *use};
    const char* consequence = frees_again    ? "it was freed twice"
                              : is_destroyed ? "it used what was destroyed"
                                             : "it used freed memory";
    if (explanation.pair)
        explanation.reasons.push_back(
            cause_sentence(trace, *explanation.pair, explanation.pair == misuse ? consequence : "the program crashed"));
    if (explanation.pair != misuse)
        explanation.reasons.push_back(order_sentence(trace, misuse, consequence));
    explanation.pair = explanation.pair.value_or(misuse);
}

void explain_race(const Trace& trace, Explanation& explanation) {
    const std::optional<Cause>& race = trace.outcome.race;
    if (!race || std::max(race->first, race->second) >= trace.size()) {
        explanation.headline = "Two threads have a data race.";
        return;
    }
    explanation.headline = fmt::format(
        "{} and {} have a data race on {}.", thread_title(trace, trace.event(race->first).thread),
        thread_title(trace, trace.event(race->second).thread), race_variable(trace, race->first, race->second));
    if (explanation.pair && explanation.pair != race)
        explanation.reasons.push_back(order_sentence(trace, *explanation.pair, "they raced"));
    explanation.pair = explanation.pair.value_or(*race);
    explanation.reasons.push_back({fmt::format("{} and {}, with no synchronisation between them.",
                                               clause_of(trace, race->first), clause_of(trace, race->second)),
                                   {race->first, race->second}});
}

void explain_crash(const Trace& trace, Explanation& explanation) {
    constexpr std::uint64_t null_page = 4096;
    const auto crash = final_event(trace, Kind::Crash);
    const int signal = trace.outcome.code;
    std::string how;
    if (crash && signal == SIGSEGV)
        how = trace.event(*crash).detail < null_page ? ", through a null pointer"
                                                     : fmt::format(", on address {:#x}", trace.event(*crash).detail);
    explanation.headline = fmt::format("{} {} {}{}{}.", culprit(trace, crash), crash ? "crashed with" : "was killed by",
                                       signal_name(signal), crash ? at_place(trace, *crash) : "", how);
    if (crash || explanation.pair)
        explain_single_failure(trace, crash, "the program crashed", explanation);
}

void add_lines_and_evidence(const Trace& trace, Explanation& explanation) {
    const trace::Suspect* suspect = prime_suspect(trace);
    // Under TSO the suspect is a read and a flush, and the explanation is of the store and the read, on the same lines.
    if (suspect != nullptr)
        explanation.lines = lines_of(trace, *suspect);
    else if (explanation.pair)
        explanation.lines = quoted_lines(trace, *explanation.pair);
    const std::vector<Sentence> evidence = evidence_sentences(trace);
    explanation.reasons.insert(explanation.reasons.begin() + (explanation.reasons.empty() ? 0 : 1), evidence.begin(),
                               evidence.end());
}

void add_notes(const Trace& trace, Explanation& explanation) {
    if (!trace.outcome.not_replayed.empty())
        explanation.notes.push_back(fmt::format("{}: {}.",
                                                trace::is_failure(trace.outcome.verdict)
                                                    ? "This failure was seen once and not replayed"
                                                    : "This recording is not exact, and did not replay",
                                                printable(trace.outcome.not_replayed)));
    if ((trace.program.parallel || trace.program.serial) && trace.outcome.verdict == Verdict::Ok)
        explanation.notes.emplace_back(
            "This is one schedule; 'unravel explore' tries many. A recorded run is sequentially "
            "consistent, so it cannot show a bug that needs a weak memory order; 'explore --memory-model' can.");
    if (trace.outcome.private_skipped)
        explanation.notes.emplace_back("Past a thread's first million accesses, those to memory that was still private "
                                       "were left out. --all-accesses keeps any whose memory is shared later.");
    const trace::Omissions& omitted = trace.program.omitted;
    std::string gone;
    for (const auto& [is_gone, name] : {std::pair(omitted.source, "source"),
                                        {omitted.values, "values"},
                                        {omitted.input, "input"},
                                        {omitted.output, "output"},
                                        {omitted.arguments, "arguments"}})
        gone += is_gone ? std::string(gone.empty() ? "" : ", ") + name : "";
    if (!gone.empty())
        explanation.notes.push_back(fmt::format("Left out when the trace was packed: {}.", gone));
    std::ranges::move(blind_spot_notes(trace.outcome.blind_spots), std::back_inserter(explanation.notes));
}

} // namespace

std::vector<std::string> blind_spot_notes(const std::vector<std::string>& spots) {
    // One library such as Qt brings twenty others, which come last.
    constexpr std::size_t most_libraries = 5;
    std::vector<std::string> libraries;
    std::vector<std::string> notes;
    for (const std::string& spot : spots) {
        if (spot.find(' ') == std::string::npos)
            libraries.push_back(printable(spot));
        else
            notes.push_back(fmt::format("unravel could not see into {}.", printable(spot)));
    }
    const std::size_t named = libraries.size() > most_libraries + 1 ? most_libraries : libraries.size();
    if (named != 0)
        notes.insert(notes.begin(),
                     fmt::format("unravel could not see into {}{}.", fmt::join(std::span(libraries).first(named), ", "),
                                 named < libraries.size()
                                     ? fmt::format(" and {} more libraries", libraries.size() - named)
                                     : ""));
    return notes;
}

const char* kind_of_run(const trace::Program& program) {
    return program.parallel ? "parallel" : program.serial ? "serial" : "controlled";
}

std::vector<QuotedLine> quoted_lines(const Trace& trace, const Cause& pair) {
    const auto line_of = [&](EventIndex index) {
        return QuotedLine{index, trace.event(index).thread, trace.user_frame_id(trace.site(index).frame)};
    };
    return {line_of(pair.first), line_of(pair.second)};
}

std::string stack_of(const Trace& trace, const QuotedLine& line) {
    return line.calls_wrapper ? "" : stack_text(trace, line.frame);
}

std::string label_of(const QuotedLine& line) {
    return line.is_in_wrapper ? "in" : thread_label(line.thread);
}

EventIndex failure_point(const Trace& trace) {
    return find_before(trace.size(),
                       [&](EventIndex index) {
                           const Site& site = trace.site(index);
                           return site.attempt != Attempt::Blocked || (site.kind != Kind::Join && !trace.outcome.cycle);
                       })
        .value_or(0);
}

Explanation explain(const Trace& trace) {
    const trace::Outcome& outcome = trace.outcome;
    Explanation explanation{.pair = outcome.cause};
    // The failure stands in for a second operation that the run did not reach.
    if (const trace::Suspect* suspect = prime_suspect(trace))
        explanation.pair = {suspect->pair.first, std::min(suspect->pair.second, trace.size() - 1)};
    switch (outcome.verdict) {
    case Verdict::Ok:
        explanation.headline = "Nothing failed in this run.";
        break;
    case Verdict::Unfinished:
        explanation.headline = fmt::format("The run did not finish: {}.", printable(outcome.message));
        break;
    case Verdict::Diverged:
        explanation.headline =
            fmt::format("The program did not do what the trace says: {}.", printable(outcome.message));
        break;
    case Verdict::MutualExclusion:
        explain_mutual_exclusion(trace, explanation);
        break;
    case Verdict::Deadlock:
        explain_deadlock(trace, explanation);
        break;
    case Verdict::Livelock:
    case Verdict::Starvation:
        explanation.headline = "A thread waits for ever to enter its section.";
        break;
    case Verdict::Crash:
        (outcome.code == 0 ? explain_use_after_free : explain_crash)(trace, explanation);
        break;
    case Verdict::Race:
        explain_race(trace, explanation);
        break;
    case Verdict::Assertion: {
        const auto failure = final_event(trace, Kind::Assert);
        explanation.headline = fmt::format("{} failed the assertion '{}'{}.", culprit(trace, failure),
                                           printable(outcome.message), failure ? at_place(trace, *failure) : "");
        explain_single_failure(trace, failure, "the assertion failed", explanation);
        break;
    }
    case Verdict::ExitStatus:
        explanation.headline = fmt::format("The program exited with status {}.", outcome.code);
        explain_single_failure(trace, final_event(trace, Kind::Exit),
                               fmt::format("it exited with status {}", outcome.code), explanation);
        break;
    }
    if (outcome.cycle)
        explain_cycle(trace, explanation);
    explain_weak_memory(trace, explanation);
    add_lines_and_evidence(trace, explanation);
    explanation.legend = legend_for(trace, explanation.reasons);
    add_notes(trace, explanation);
    return explanation;
}

} // namespace unravel::replay
