#include "replay/explain/sentences.hpp"

#include "replay/explain/cause_text.hpp"
#include "replay/inspect/conflict.hpp"
#include "replay/inspect/describe.hpp"

namespace unravel::replay {

std::string at_place(const Trace& trace, EventIndex index) {
    const std::string place = place_of(trace, index);
    return place.empty() ? "" : " at " + place;
}

std::optional<EventIndex> final_event(const Trace& trace, Kind kind) {
    return trace.size() > 0 && trace.site(trace.size() - 1).kind == kind ? std::optional(trace.size() - 1)
                                                                         : std::nullopt;
}

std::optional<EventIndex> open_request(const Trace& trace, ThreadId thread) {
    const auto last = find_before(trace.size(), [&](EventIndex index) {
        const Kind kind = trace.site(index).kind;
        return trace.event(index).thread == thread &&
               (kind == Kind::Request || kind == Kind::Enter || kind == Kind::Finish);
    });
    return last && trace.site(*last).kind == Kind::Request ? last : std::nullopt;
}

Sentence order_sentence(const Trace& trace, const Cause& pair, std::string_view consequence) {
    const bool blocked = trace.site(pair.second).attempt == Attempt::Blocked;
    return {fmt::format("{}{} {}, so {}.", clause_of(trace, pair.first), blocked ? " first, and" : " before",
                        clause_of(trace, pair.second), consequence),
            {pair.first, pair.second}};
}

Sentence cause_sentence(const Trace& trace, const Cause& pair, std::string_view consequence) {
    const trace::Suspect* suspect = prime_suspect(trace);
    if (suspect == nullptr)
        return order_sentence(trace, pair, consequence);
    Sentence sentence = order_of(trace, *suspect);
    sentence.text = trace.outcome.diagnosis.sure ? fmt::format("{}, so {}.", sentence.text, consequence)
                                                 : fmt::format("The likeliest cause: {}.", sentence.text);
    return sentence;
}

Sentence origin_sentence(const Trace& trace, EventIndex read, std::string_view lead) {
    const auto write = writer_of(trace, read);
    if (!write)
        return {fmt::format("{}{}, the value that it started with.", lead, clause_of(trace, read)), {read}};
    return {fmt::format("{}{}, after {}.", lead, clause_of(trace, read), clause_of(trace, *write)), {*write, read}};
}

} // namespace unravel::replay
