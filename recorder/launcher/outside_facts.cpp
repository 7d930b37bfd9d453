#include "recorder/launcher/outside_facts.hpp"

#include <cstring>
#include <fmt/format.h>
#include <set>

namespace unravel::recorder {

trace::Outside collect_facts(protocol::Channel& channel) {
    const protocol::Facts& shared = channel.extension().facts;
    if (!shared.were_kept)
        return {};
    // The program can write over all of this, so no size is taken on trust.
    const std::span<const char> room = channel.view(shared.room);
    std::string_view left(room.data(), std::min<std::uint64_t>(shared.room_used, trace::most_fact_bytes));
    std::vector<trace::Fact> facts;
    for (protocol::Fact fact; left.size() >= sizeof(fact);) {
        std::memcpy(&fact, left.data(), sizeof(fact));
        if (std::max({fact.name.count, fact.bytes.count, fact.detail.count}) > left.size() ||
            protocol::room_for(fact) > left.size() || fact.topic > trace::last_topic)
            break;
        std::string_view parts = left.substr(sizeof(fact));
        const auto take = [&](std::size_t size) {
            return std::string(std::exchange(parts, parts.substr(size)).substr(0, size));
        };
        facts.push_back({fact.topic, take(fact.name.count), fact.ordinal, fact.result, take(fact.bytes.count),
                         take(fact.detail.count), fact.arrival});
        left.remove_prefix(protocol::room_for(fact));
    }
    return {std::make_shared<const std::vector<trace::Fact>>(std::move(facts)),
            std::min(shared.gap.load(), trace::Gap::SharedWithChild)};
}

std::vector<std::string> gaps_in(const trace::Outside& outside) {
    constexpr std::size_t most_files = 5;
    if (!outside.facts)
        return {};
    if (outside.gap == trace::Gap::SharedWithChild)
        return {"a child process that shares memory with the program, so a replay starts it again, uses the real files "
                "and sockets, and has other process ids"};
    std::set<std::string> gaps;
    for (const trace::Fact& fact : *outside.facts)
        if (fact.topic == trace::Topic::Contents && fact.result == trace::left_in_place && gaps.size() < most_files)
            gaps.insert(fmt::format("{}, which is past the {} MiB of files that a trace holds; a replay reads it again",
                                    fact.name, trace::most_file_bytes >> 20));
    if (outside.gap == trace::Gap::Full)
        gaps.insert(fmt::format("input from outside past the first {} MiB, which is all that a trace holds",
                                trace::most_fact_bytes >> 20));
    return {gaps.begin(), gaps.end()};
}

} // namespace unravel::recorder
