#include "replay/explain/explanation.hpp"

#include "replay/inspect/conflict.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/text.hpp"
#include "replay/inspect/value.hpp"

#include <csignal>
#include <map>
#include <utility>

namespace unravel::replay {
namespace {

/// Two threads' ways into a section are compared event by event, so each is cut to this many.
constexpr std::size_t longest_approach = 500;

std::string at_place(const Trace& trace, EventIndex index) {
    const std::string place = place_of(trace, index);
    return place.empty() ? "" : " at " + place;
}

std::optional<EventIndex> final_event(const Trace& trace, Kind kind) {
    return trace.size() > 0 && trace.site(trace.size() - 1).kind == kind ? std::optional(trace.size() - 1)
                                                                         : std::nullopt;
}

Sentence order_sentence(const Trace& trace, const Cause& pair, std::string_view consequence) {
    const bool blocked = trace.site(pair.second).attempt == Attempt::Blocked;
    return {fmt::format("{}{} {}, so {}.", clause_of(trace, pair.first), blocked ? " first, and" : " before",
                        clause_of(trace, pair.second), consequence),
            {pair.first, pair.second}};
}

Sentence origin_sentence(const Trace& trace, EventIndex read, std::string_view lead) {
    const auto write = writer_of(trace, read);
    if (!write)
        return {fmt::format("{}{}, the value that it started with.", lead, clause_of(trace, read)), {read}};
    return {fmt::format("{}{}, after {}.", lead, clause_of(trace, read), clause_of(trace, *write)), {*write, read}};
}

/// A thread's accesses and synchronisation between its last visit to the section and this entry, latest first.
std::vector<EventIndex> approach_to(const Trace& trace, EventIndex entry) {
    std::vector<EventIndex> approach;
    for (auto index = previous_of_thread(trace, entry, trace.event(entry).thread);
         index && approach.size() < longest_approach;
         index = previous_of_thread(trace, *index, trace.event(entry).thread)) {
        const Kind kind = trace.site(*index).kind;
        if (kind == Kind::Leave && trace.event(*index).address == trace.event(entry).address)
            break;
        if (trace::is_access(kind) || trace::is_synchronisation(kind))
            approach.push_back(*index);
    }
    return approach;
}

/// The latest look by one thread that came too early to see a store on the other's way in.
std::optional<Cause> missed_store(const Trace& trace, const std::vector<EventIndex>& looker,
                                  const std::vector<EventIndex>& storer) {
    for (auto read = looker.begin(); read != looker.end(); ++read) {
        const auto reread = [&](EventIndex later) { return loads(trace.site(later)) && overlap(trace, *read, later); };
        if (trace.site(*read).kind != Kind::Read || std::any_of(looker.begin(), read, reread))
            continue;
        for (auto write = storer.rbegin(); write != storer.rend(); ++write)
            if (*write > *read && conflict(trace, *read, *write) &&
                value_bytes(trace, *write) != value_bytes(trace, *read))
                return Cause{*read, *write};
    }
    return std::nullopt;
}

void explain_mutual_exclusion(const Trace& trace, Explanation& explanation) {
    const auto second = final_event(trace, Kind::Enter);
    const auto first = !second ? std::nullopt : find_before(*second, [&](EventIndex index) {
        return trace.site(index).kind == Kind::Enter && trace.event(index).address == trace.event(*second).address &&
               trace.event(index).thread == trace.event(*second).detail;
    });
    if (!first) {
        explanation.headline = "Two threads were inside one critical section at the same time.";
        return;
    }
    const std::string section = variable_name(trace, *second);
    explanation.headline =
        fmt::format("{} and {} were inside '{}' at the same time.", thread_title(trace, trace.event(*first).thread),
                    thread_title(trace, trace.event(*second).thread), section);
    const auto first_way = approach_to(trace, *first);
    const auto second_way = approach_to(trace, *second);
    if (!explanation.pair) {
        const auto one = missed_store(trace, first_way, second_way);
        const auto other = missed_store(trace, second_way, first_way);
        explanation.pair = one && (!other || one->first > other->first) ? one : other;
    }
    if (explanation.pair) {
        explanation.reasons.push_back(
            order_sentence(trace, *explanation.pair, fmt::format("both entered '{}'", section)));
    } else if (const auto look =
                   std::ranges::find_if(second_way, [&](EventIndex index) { return loads(trace.site(index)); });
               look != second_way.end()) {
        explanation.reasons.push_back(origin_sentence(trace, *look, "On its way in, "));
    }
    explanation.reasons.push_back(
        {fmt::format("{} and had not left when {}.", clause_of(trace, *first), clause_of(trace, *second)),
         {*first, *second}});
}

std::string wait_detail(const Trace& trace, EventIndex index, std::vector<EventIndex>& events) {
    const Event& wait = trace.event(index);
    const Kind kind = trace.site(index).kind;
    if (kind == Kind::Spin && wait.address == 0)
        return wait.value == 0 ? ""
                               : " without reading memory. If it waits for a variable, the compiler moved the load out "
                                 "of the loop, and the variable needs to be atomic";
    const auto on_object = [&](auto test) {
        return find_before(index, [&](EventIndex other) {
            return trace.site(other).attempt == Attempt::Done && overlap(trace, index, other) && test(other);
        });
    };
    std::optional<EventIndex> origin;
    if (kind == Kind::Lock)
        origin = on_object([&](EventIndex other) {
            return trace.site(other).kind == Kind::Lock &&
                   (wait.detail == trace::no_thread || trace.event(other).thread == wait.detail);
        });
    else if (kind == Kind::Spin)
        origin = writer_of(trace, index);
    else if (kind == Kind::SemWait)
        origin = on_object([&](EventIndex other) { return trace.site(other).kind == Kind::SemWait; });
    else if (kind == Kind::Wake)
        origin = on_object([&](EventIndex other) {
            return trace.site(other).kind == Kind::Signal || trace.site(other).kind == Kind::Broadcast;
        });
    if (!origin)
        return kind == Kind::Join || kind == Kind::Lock ? ""
               : kind == Kind::Spin                     ? ", which no thread has written"
                                                        : ", which no thread has signalled";
    events.insert(events.begin(), *origin);
    const ThreadId author = trace.event(*origin).thread;
    const auto last = previous_of_thread(trace, trace.size(), author);
    const std::string gone = last && trace.site(*last).kind == Kind::Finish
                                 ? fmt::format(", and {} has finished", thread_label(author))
                                 : "";
    if (kind == Kind::Lock)
        return fmt::format(", which {} locked{}{}", author == wait.thread ? "it itself" : thread_label(author),
                           at_place(trace, *origin), gone);
    return fmt::format("; last, {}{}", clause_of(trace, *origin), gone);
}

void explain_deadlock(const Trace& trace, Explanation& explanation) {
    std::vector<Sentence> joins;
    for (EventIndex index = trace.size(); index-- > 0 && trace.site(index).attempt == Attempt::Blocked;) {
        Sentence sentence{.events = {index}};
        sentence.text = clause_of(trace, index) + wait_detail(trace, index, sentence.events) + ".";
        auto& list = trace.site(index).kind == Kind::Join ? joins : explanation.reasons;
        list.insert(list.begin(), std::move(sentence));
    }
    // A thread that only waits to join the others is a victim, and comes last.
    explanation.reasons.insert(explanation.reasons.end(), joins.begin(), joins.end());
    const std::size_t stuck = explanation.reasons.size();
    explanation.headline = stuck == 0 ? "Threads wait for something that can never happen."
                                      : fmt::format("{} {} for something that can never happen.",
                                                    counted(stuck, "thread"), stuck == 1 ? "waits" : "wait");
    if (explanation.pair)
        explanation.reasons.insert(explanation.reasons.begin(),
                                   order_sentence(trace, *explanation.pair, "the threads deadlocked"));
}

/// The first time that a thread reads a variable and next writes it, with another thread's write in between.
std::optional<Sentence> lost_update(const Trace& trace) {
    std::vector<std::optional<EventIndex>> last_access(trace.threads.size());
    std::map<std::uint64_t, EventIndex> last_store;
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
            trace.event(*read).address != event.address || overwritten <= *read)
            continue;
        return Sentence{fmt::format("An update may have been lost: {} before {}, and then {}.", clause_of(trace, *read),
                                    clause_of(trace, overwritten), clause_of(trace, index)),
                        {*read, overwritten, index}};
    }
    return std::nullopt;
}

/// For a failure in one thread, which is the trace's last event if it was recorded.
void explain_single_failure(const Trace& trace, std::optional<EventIndex> failure, std::string_view consequence,
                            Explanation& explanation) {
    if (explanation.pair)
        explanation.reasons.push_back(order_sentence(trace, *explanation.pair, consequence));
    if (auto lost = lost_update(trace)) {
        explanation.pair = explanation.pair.value_or(Cause{lost->events[0], lost->events[1]});
        explanation.reasons.push_back(std::move(*lost));
    }
    if (!failure)
        return;
    const auto last_look = find_before(*failure, [&](EventIndex index) {
        return trace.event(index).thread == trace.event(*failure).thread && loads(trace.site(index));
    });
    if (last_look)
        explanation.reasons.push_back(origin_sentence(trace, *last_look, "Last before the failure, "));
}

std::string culprit(const Trace& trace, std::optional<EventIndex> failure) {
    return failure ? thread_title(trace, trace.event(*failure).thread) : "The program";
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
    if (crash || trace.outcome.cause)
        explain_single_failure(trace, crash, "the program crashed", explanation);
}

void add_notes(const Trace& trace, Explanation& explanation) {
    if (trace.program.parallel && trace.outcome.verdict == Verdict::Ok)
        explanation.notes.emplace_back(
            "This is one schedule; 'unravel explore' tries many. A recorded run is sequentially "
            "consistent, so it cannot show a bug that needs a weak memory order.");
    if (trace.outcome.private_skipped)
        explanation.notes.emplace_back("Past a thread's first million accesses, those to memory that was still private "
                                       "were left out. --all-accesses keeps any whose memory is shared later.");
    for (const std::string& spot : trace.outcome.blind_spots)
        explanation.notes.push_back(fmt::format("unravel could not see into {}.", printable(spot)));
}

} // namespace

Explanation explain(const Trace& trace) {
    const trace::Outcome& outcome = trace.outcome;
    Explanation explanation{.pair = outcome.cause};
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
    case Verdict::Crash:
        explain_crash(trace, explanation);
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
    add_notes(trace, explanation);
    return explanation;
}

} // namespace unravel::replay
