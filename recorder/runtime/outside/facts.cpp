#include "recorder/runtime/outside/facts.hpp"

#include "recorder/runtime/base/digest.hpp"
#include "recorder/runtime/outside/table.hpp"

#include <cstring>
#include <utility>

namespace unravel::runtime {
namespace {

struct Asked {
    std::uint64_t times;
    std::uint64_t last_answer; ///< A hash.
};
constinit Table<Asked> asked;

std::span<const Fact> given_facts() {
    return session.channel->view(shared_facts().given);
}

char* end_of_room() {
    return const_cast<char*>(session.channel->view(shared_facts().room).data()) + shared_facts().room_used;
}

bool has_room(const Fact& fact) {
    return shared_facts().gap != trace::Gap::Full &&
           protocol::room_for(fact) <= shared_facts().room.count - shared_facts().room_used;
}

} // namespace

Question next_asking(Topic topic, std::string_view name) {
    Question question(topic, name, 0);
    question.ordinal = asked[question.key].times;
    return question;
}

Question ask(Topic topic, std::string_view name) {
    const Question question = next_asking(topic, name);
    ++asked[question.key].times;
    return question;
}

std::span<const Fact> facts_on(std::uint64_t key) {
    const std::span<const Fact> all = given_facts();
    return {std::ranges::lower_bound(all, key, {}, &Fact::key), std::ranges::upper_bound(all, key, {}, &Fact::key)};
}

const Fact* fact_for(const Question& question) {
    const std::span<const Fact> facts = facts_on(question.key);
    const auto found = std::ranges::lower_bound(facts, question.ordinal, {}, &Fact::ordinal);
    return found != facts.end() && found->ordinal == question.ordinal ? &*found : nullptr;
}

std::string_view text_of(protocol::Slice<char> slice) {
    const std::span<const char> characters = session.channel->view(slice);
    return {characters.data(), characters.size()};
}

std::size_t copy_out(protocol::Slice<char> slice, void* to, std::size_t capacity) {
    const std::string_view bytes = text_from(text_of(slice), 0, capacity);
    std::ranges::copy(bytes, static_cast<char*>(to));
    return bytes.size();
}

Nanoseconds end_of_record() {
    static Nanoseconds end = -1;
    if (end < 0) {
        end = 0;
        for (const Fact& fact : given_facts())
            end = std::clamp(fact.arrival.time_ns, end, never);
    }
    return end;
}

void lack_input(std::string_view what) {
    claim_ending(trace::Verdict::Unfinished, 0, Text(what).c_str());
    session.channel->ending.limit = protocol::Limit::Unrecorded;
    end_process();
}

char* room_for_bytes(const Question& question, std::size_t size) {
    return has_room({.name = {0, question.name.size()}, .bytes = {0, size}})
               ? end_of_room() + sizeof(Fact) + question.name.size()
               : nullptr;
}

void keep(const Question& question, long result, std::string_view bytes, std::string_view detail,
          const Arrival& arrival) {
    const Fact fact{question.key,      question.ordinal,   result,        arrival, {0, question.name.size()},
                    {0, bytes.size()}, {0, detail.size()}, question.topic};
    if (!has_room(fact)) {
        trace::Gap none = trace::Gap::None;
        shared_facts().gap.compare_exchange_strong(none, trace::Gap::Full);
        return;
    }
    char* place = end_of_room();
    for (const std::string_view part : {view_of(fact), question.name, bytes, detail}) {
        if (part.data() != place)
            std::ranges::copy(part, place);
        place += part.size();
    }
    shared_facts().room_used += protocol::room_for(fact);
}

std::optional<Reply> recall_answer(std::string_view name, void* bytes, std::size_t capacity) {
    const Question question = ask(Topic::Answer, name);
    const std::span<const Fact> facts = facts_on(question.key);
    const auto after = std::ranges::upper_bound(facts, question.ordinal, {}, &Fact::ordinal);
    if (after == facts.begin())
        return std::nullopt;
    return Reply{after[-1].result, copy_out(after[-1].bytes, bytes, capacity)};
}

void keep_answer(std::string_view name, const Reply& reply, const void* bytes) {
    const Question question = ask(Topic::Answer, name);
    const std::size_t size = reply.result < 0 ? 0 : reply.size;
    const std::uint64_t hash = hash_bytes(size != 0 ? bytes : "", size, static_cast<std::uint64_t>(reply.result));
    if (std::exchange(asked[question.key].last_answer, hash) != hash || question.ordinal == 0)
        keep(question, reply.result, {static_cast<const char*>(bytes), size});
}

} // namespace unravel::runtime
