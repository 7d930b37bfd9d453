#include "replay/explain/cause_text.hpp"

#include "replay/inspect/conflict.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/text.hpp"
#include "replay/inspect/variable_path.hpp"

#include <array>
#include <span>

namespace unravel::replay {
namespace {

using trace::FrameId;
using trace::Suspect;

const char* phrase_for(trace::BugPattern pattern) {
    return std::array{"an order violation",     "an atomicity violation", "a lost wake-up",
                      "a lock-order inversion", "a use after free",       "a stale read"}
        .at(static_cast<std::size_t>(pattern));
}

/// " (stock.cpp:22, in get at stock.cpp:12)".
std::string places_in_brackets(const Trace& trace, EventIndex index, FrameId naming) {
    const std::string place = place_of(trace, trace.frames[naming]);
    const FrameId inner = trace.user_frame_id(trace.site(index).frame);
    if (inner == naming)
        return place.empty() ? "" : " (" + place + ")";
    return fmt::format(" ({}, in {} at {})", place, printable(trace.strings[trace.frames[inner].function]),
                       place_of(trace, trace.frames[inner]));
}

std::string counts_of(const trace::Evidence& evidence) {
    const std::string passing_with = evidence.passing_with == 0 ? "none" : std::to_string(evidence.passing_with);
    return fmt::format("in {} of {} and {} of {}", evidence.failing_with, counted(evidence.failing, "failing run"),
                       passing_with, counted(evidence.passing, "passing one"));
}

} // namespace

const char* name_of(trace::BugPattern pattern) {
    return std::array{"order", "atomicity", "lost-wakeup", "lock-order", "use-after-free", "stale-read"}.at(
        static_cast<std::size_t>(pattern));
}

const char* confidence_of(const trace::Diagnosis& diagnosis) {
    return diagnosis.sure ? "sure" : diagnosis.suspects.front().confirmed ? "unsure" : "unconfirmed";
}

const Suspect* prime_suspect(const Trace& trace) {
    const std::vector<Suspect>& suspects = trace.outcome.diagnosis.suspects;
    return suspects.empty() || trace.size() == 0 ? nullptr : &suspects.front();
}

Sentence order_of(const Trace& trace, const Suspect& suspect) {
    const auto [first, second] = suspect.pair;
    const bool is_reached = second < trace.size();
    Sentence sentence{fmt::format("{} {}{} {} {} {}{}", thread_label(trace.event(first).thread),
                                  action_of(trace, first), places_in_brackets(trace, first, suspect.first_frame),
                                  trace.site(second).attempt == Attempt::Blocked ? "first, and" : "before",
                                  thread_label(trace.event(second).thread),
                                  is_reached ? action_of(trace, second) : "could " + purpose_of(trace, second),
                                  places_in_brackets(trace, second, suspect.second_frame)),
                      {first}};
    if (is_reached)
        sentence.events.push_back(second);
    return sentence;
}

std::vector<QuotedLine> lines_of(const Trace& trace, const Suspect& suspect) {
    std::vector<QuotedLine> lines;
    std::array sides{std::pair(suspect.pair.first, suspect.first_frame),
                     std::pair(suspect.pair.second, suspect.second_frame)};
    // A store that stayed in its buffer was made before the read that missed it, and is told in that order.
    if (suspect.pattern == trace::BugPattern::StaleRead && model_of(trace) == MemoryModel::Tso)
        std::swap(sides[0], sides[1]);
    for (const auto& [index, naming] : sides) {
        const FrameId inner = trace.user_frame_id(trace.site(index).frame);
        const QuotedLine line{std::min(index, trace.size() - 1), trace.event(index).thread, naming, false,
                              inner != naming};
        lines.push_back(line);
        if (line.calls_wrapper)
            lines.push_back({line.event, line.thread, inner, true});
    }
    return lines;
}

std::vector<Sentence> evidence_sentences(const Trace& trace) {
    const trace::Diagnosis& diagnosis = trace.outcome.diagnosis;
    const Suspect* suspect = prime_suspect(trace);
    if (suspect == nullptr || trace.outcome.verdict == Verdict::Race)
        return {};
    const char* kind = phrase_for(suspect->pattern);
    const std::string counts = counts_of(suspect->evidence);
    std::vector<Sentence> sentences;
    const trace::Evidence& evidence = suspect->evidence;
    const bool needs_more = evidence.failing_with == evidence.failing && evidence.passing_with != 0;
    if (diagnosis.sure)
        sentences.push_back(
            {fmt::format("This is {}: {}.{}", kind, counts,
                         needs_more ? " It does not always do harm, but no run failed without it." : "")});
    else if (suspect->confirmed)
        sentences.push_back(
            {fmt::format("This may be {}, but the evidence does not single it out: {}.", kind, counts)});
    else
        sentences.push_back({fmt::format("This may be {}, but no swap has confirmed it: {}.", kind, counts)});
    if (const auto third = suspect->third)
        sentences.push_back({fmt::format("{}, {}.", *third > suspect->pair.second ? "After that" : "Before that",
                                         clause_of(trace, *third)),
                             {*third}});
    if (diagnosis.sure)
        return sentences;
    for (const Suspect& other : std::span(diagnosis.suspects).subspan(1)) {
        Sentence sentence = order_of(trace, other);
        sentence.text = fmt::format("Another candidate: {}, {}.", sentence.text, counts_of(other.evidence));
        sentences.push_back(std::move(sentence));
    }
    return sentences;
}

} // namespace unravel::replay
