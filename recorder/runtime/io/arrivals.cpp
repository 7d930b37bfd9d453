#include "recorder/runtime/io/arrivals.hpp"

#include "recorder/runtime/outside/known_files.hpp"
#include "recorder/runtime/thread/engine.hpp"

#include <cerrno>
#include <sys/socket.h>
#include <utility>

namespace unravel::runtime {
namespace {

std::uint64_t facts_received = 0;

std::span<const Fact> received_on(const Opening& opening) {
    return facts_on(protocol::key_of_question(Topic::Received, opening.name));
}

bool awaits_reply(const Opening& opening, const Fact& fact) {
    return fact.arrival.follows_reply && !opening.has_replied;
}

/// Nobody waits for a file, so its facts are there whenever they are asked for.
bool takes_time(const Opening& opening) {
    return opening.nature != Nature::File && opening.nature != Nature::KernelFile;
}

} // namespace

void note_found(Opening& opening) {
    if (!std::exchange(opening.is_noticed, true) && !session.is_sealed)
        opening.arrival = {time_since_start(), facts_received, opening.arrival.looks, opening.has_replied};
}

void note_look_in_vain(Opening& opening) {
    if (!opening.is_noticed && opening.arrival.looks < UINT32_MAX)
        ++opening.arrival.looks;
}

void note_own_receive(Opening& opening) {
    ++opening.receives;
    opening.arrival = {};
    opening.is_noticed = false;
}

bool may_be_foreign(const Opening& opening, int descriptor) {
    if (opening.role == Opening::Role::Standard)
        return false;
    if (opening.nature == Nature::File)
        return has_foreign_changes(descriptor);
    const Opening* sender = opening.role == Opening::Role::Counter ? &opening : opening.peer;
    return children_started > opening.children_before && sender != nullptr && sender->sends == 0;
}

void keep_received(Opening& opening, long result, std::string_view bytes, std::string_view detail) {
    note_found(opening);
    keep({Topic::Received, opening.name, opening.receives}, result, bytes, detail,
         takes_time(opening) ? opening.arrival : Arrival{});
    ++facts_received;
    opening.has_replied = false;
    note_own_receive(opening);
}

long settle_send(Opening& opening, long result, std::size_t size) {
    if (result == -EAGAIN)
        return result;
    const Question question(Topic::Sent, opening.name, opening.sends++);
    opening.has_replied = true;
    if (const Fact* fact = session.is_sealed ? fact_for(question) : nullptr)
        return std::min(fact->result, result);
    if (!session.is_sealed && result != static_cast<long>(size))
        keep(question, result);
    return result;
}

const Fact* next_received(const Opening& opening) {
    const std::span<const Fact> facts = received_on(opening);
    const Fact* next = opening.facts_used < facts.size() ? &facts[opening.facts_used] : nullptr;
    return next != nullptr && (opening.is_outside || next->ordinal <= opening.receives) ? next : nullptr;
}

bool has_arrived(const Opening& opening) {
    const Fact* fact = next_received(opening);
    if (fact == nullptr)
        return opening.has_ended;
    return opening.is_noticed || (!awaits_reply(opening, *fact) && opening.arrival.looks >= fact->arrival.looks &&
                                  facts_received >= fact->arrival.after);
}

Nanoseconds time_of_arrival(const Opening& opening) {
    const Fact* fact = next_received(opening);
    return fact == nullptr || has_arrived(opening) || awaits_reply(opening, *fact)
               ? never
               : std::clamp<Nanoseconds>(fact->arrival.time_ns, 0, never - 1);
}

void use_up_received(Opening& opening) {
    const Fact& fact = *next_received(opening);
    // An empty datagram, or an accepted connection, is no end.
    opening.has_ended = fact.result == 0 && opening.type != SOCK_DGRAM && opening.role != Opening::Role::Listener;
    ++opening.facts_used;
    opening.bytes_used = 0;
    ++facts_received;
    opening.has_replied = false;
    note_own_receive(opening);
}

bool is_exhausted(const Opening& opening) {
    return (opening.is_outside || !received_on(opening).empty()) && !has_arrived(opening) &&
           time_of_arrival(opening) == never;
}

} // namespace unravel::runtime
