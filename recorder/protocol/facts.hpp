// What a run learns from outside its process, on its way between the runtime and the launcher.
#pragma once

#include "proto/topic.hpp"
#include "recorder/protocol/guidance.hpp"

#include <atomic>
#include <string_view>

namespace unravel::protocol {

/// See Fact in unravel.proto.
struct Fact {
    std::uint64_t key = 0;
    std::uint64_t ordinal = 0;
    std::int64_t result = 0;
    trace::Arrival arrival;
    Slice<char> name;
    Slice<char> bytes;
    Slice<char> detail;
    trace::Topic topic = trace::Topic::Answer;
};

/// FNV-1a, which needs no library.
constexpr std::uint64_t key_of_question(trace::Topic topic, std::string_view name) {
    constexpr std::uint64_t prime = 0x100'0000'01b3;
    std::uint64_t key = (0xcbf2'9ce4'8422'2325 ^ static_cast<std::uint64_t>(topic)) * prime;
    for (const char character : name)
        key = (key ^ static_cast<unsigned char>(character)) * prime;
    return key;
}

/// In the room, a fact is followed by its name, bytes and detail, and the next one begins at this distance.
constexpr std::uint64_t room_for(const Fact& fact) {
    return (sizeof(Fact) + fact.name.count + fact.bytes.count + fact.detail.count + 7) / 8 * 8;
}

struct Facts {
    // Part of the plan.
    bool is_sealed;    ///< The run has the recorded facts in place of the outside.
    Slice<Fact> given; ///< Sorted by key, and then by ordinal.
    Slice<char> stage; ///< An empty folder for a sealed run's files.
    Slice<char> room;  ///< Where any other run writes its facts.

    std::atomic<std::uint64_t> room_used;
    std::atomic<trace::Gap> gap;
    std::atomic<bool> were_kept; ///< A program of the first release knows nothing of facts.
};

} // namespace unravel::protocol
