#include "replay/explain/sentences.hpp"
#include "replay/inspect/conflict.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/descriptor_waits.hpp"
#include "replay/inspect/stack_text.hpp"
#include "replay/inspect/text.hpp"
#include "replay/inspect/variable_path.hpp"

namespace unravel::replay {
namespace {

std::string wait_detail(const Trace& trace, EventIndex index, std::vector<EventIndex>& events) {
    const Event& wait = trace.event(index);
    // Printing waits for the lock of its stream.
    const Kind kind = trace.site(index).kind == Kind::Output ? Kind::Lock : trace.site(index).kind;
    if (kind == Kind::Spin && wait.address == 0)
        return wait.value == 0 ? ""
                               : " without reading memory. If it waits for a variable, the compiler moved the load out "
                                 "of the loop, and the variable needs to be atomic";
    if (kind == Kind::Destroy)
        return ", at which a thread still waits";
    const auto on_object = [&](auto test) {
        return find_before(index, [&](EventIndex other) {
            return trace.site(other).attempt == Attempt::Done &&
                   (trace.event(other).address == wait.address || overlap(trace, index, other)) && test(other);
        });
    };
    std::optional<EventIndex> origin;
    if (trace::is_on_descriptor(kind))
        origin = last_use_of_awaited(trace, index);
    else if (kind == Kind::Lock)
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
        return kind == Kind::Join || kind == Kind::Lock || trace::is_on_descriptor(kind) ? ""
               : kind == Kind::Spin ? ", which no thread has written"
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

/// A failure of progress in the textbook's sense, as in strict alternation: the section is free and only one thread
/// wants it, yet that one cannot get in.
std::optional<Sentence> waits_for_bystander(const Trace& trace) {
    std::vector<EventIndex> requests;
    for (ThreadId thread = 0; thread < trace.threads.size(); ++thread)
        if (const auto request = open_request(trace, thread))
            requests.push_back(*request);
    if (requests.size() != 1)
        return std::nullopt;
    const Event& request = trace.event(requests.front());
    const auto last_visit = find_before(trace.size(), [&](EventIndex index) {
        return trace.event(index).address == request.address && trace.event(index).thread != request.thread &&
               trace::is_annotation(trace.site(index).kind);
    });
    if (!last_visit || trace.site(*last_visit).kind != Kind::Leave)
        return std::nullopt;
    const ThreadId other = trace.event(*last_visit).thread;
    const EventIndex its_last = previous_of_thread(trace, trace.size(), other).value_or(*last_visit);
    return Sentence{fmt::format("'{}' is free, but {} waits for {}, which does not want in{}. A thread outside the "
                                "section keeps another out, so the lock fails to give progress.",
                                variable_name(trace, requests.front()), thread_label(request.thread),
                                thread_label(other),
                                trace.site(its_last).kind == Kind::Finish ? " and has finished" : ""),
                    {requests.front(), its_last}};
}

} // namespace

void explain_deadlock(const Trace& trace, Explanation& explanation) {
    std::vector<Sentence> joins;
    for (EventIndex index = trace.size(); index-- > 0 && trace.site(index).attempt == Attempt::Blocked;) {
        Sentence sentence{.events = {index}};
        sentence.text = clause_of(trace, index) + wait_detail(trace, index, sentence.events) + ".";
        if (trace.site(index).kind != Kind::Join)
            sentence.stack = stack_text(trace, trace.site(index).frame);
        auto& list = trace.site(index).kind == Kind::Join ? joins : explanation.reasons;
        list.insert(list.begin(), std::move(sentence));
    }
    // A thread that only waits to join the others is a victim, and comes last.
    explanation.reasons.insert(explanation.reasons.end(), joins.begin(), joins.end());
    const std::size_t stuck = explanation.reasons.size();
    explanation.headline = stuck == 0 ? "Threads wait for something that can never happen."
                                      : fmt::format("{} {} for something that can never happen.",
                                                    counted(stuck, "thread"), stuck == 1 ? "waits" : "wait");
    if (auto bystander = waits_for_bystander(trace))
        explanation.reasons.insert(explanation.reasons.begin(), std::move(*bystander));
    if (explanation.pair)
        explanation.reasons.insert(explanation.reasons.begin(),
                                   cause_sentence(trace, *explanation.pair, "the threads deadlocked"));
}

} // namespace unravel::replay
