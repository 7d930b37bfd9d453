// The record of what a run learns from outside its process.
//
// A "live" run asks the real world, and keeps each answer as a fact. A "sealed" run, which is one of the program in a
// trace, is given those facts and asks the world nothing. So it needs no client and no files, and can do them no harm.
//
// A fact belongs to a question, such as "what is at ./data", and not to the thread or the step that asked it. That lets
// one record serve other schedules than its own. It says which asking of the question it answers, and since all asking
// is done in steps on the descriptors' key, an exact replay counts the same. Call nothing here outside such a step.
#pragma once

#include "recorder/runtime/base/text.hpp"
#include "recorder/runtime/system/session.hpp"

#include <optional>

namespace unravel::runtime {

using protocol::Fact;
using trace::Arrival;
using trace::Topic;

inline protocol::Facts& shared_facts() {
    return session.channel->extension().facts;
}

struct Question {
    Question(Topic of_topic, std::string_view of_name, std::uint64_t asking)
        : topic(of_topic), name(of_name), key(protocol::key_of_question(topic, name)), ordinal(asking) {}

    Topic topic;
    std::string_view name;
    std::uint64_t key;
    std::uint64_t ordinal;
};

/// The question as it would be asked next.
Question next_asking(Topic topic, std::string_view name);
/// The same, and counts it as asked.
Question ask(Topic topic, std::string_view name);

// For a sealed run.

/// All the facts on that question, by ordinal.
std::span<const Fact> facts_on(std::uint64_t key);
/// Null if there is none for just this asking.
const Fact* fact_for(const Question& question);
std::string_view text_of(protocol::Slice<char> slice);
/// Copies as much as fits, and returns how much that was.
std::size_t copy_out(protocol::Slice<char> slice, void* to, std::size_t capacity);
/// The engine's time when the last fact was learnt.
Nanoseconds end_of_record();
/// Ends the run, which cannot go on without the input that `what` names.
[[noreturn]] void lack_input(std::string_view what);

// For a live run.

/// Where the bytes of a fact may be put, so that `keep` need not copy them. Null if there is no room.
char* room_for_bytes(const Question& question, std::size_t size);
void keep(const Question& question, long result, std::string_view bytes = {}, std::string_view detail = {},
          const Arrival& arrival = {});

// For both.

/// What a call returns, or a negated errno value, and how many bytes it has filled in.
struct Reply {
    long result = 0;
    std::size_t size = 0;
};

/// A sealed run's answer: the latest up to this asking, or none if the question was never asked.
std::optional<Reply> recall_answer(std::string_view name, void* bytes, std::size_t capacity);
/// A live run's. It is left out if it is the same as the last.
void keep_answer(std::string_view name, const Reply& reply, const void* bytes);

/// Makes `call` in a live run, and recalls its reply in a sealed one.
template <class Call>
std::optional<Reply> answer(std::string_view name, void* bytes, std::size_t capacity, Call call) {
    if (session.is_sealed)
        return recall_answer(name, bytes, capacity);
    const Reply reply = call();
    keep_answer(name, reply, bytes);
    return reply;
}

/// The same for a call that fills nothing in.
template <class Call>
std::optional<long> answer(std::string_view name, Call call) {
    const auto reply = answer(name, nullptr, 0, [&] { return Reply{call()}; });
    return reply ? std::optional(reply->result) : std::nullopt;
}

/// For an answer that the run cannot do without.
template <class T>
T required(const std::optional<T>& answered, std::string_view name) {
    if (!answered)
        lack_input(name);
    return *answered;
}

} // namespace unravel::runtime
