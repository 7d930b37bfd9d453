#include "replay/attach/outside_matter.hpp"

#include "replay/inspect/text.hpp"

#include <algorithm>
#include <fmt/ranges.h>
#include <set>
#include <span>

namespace unravel::replay {
namespace {

using trace::Fact;
using trace::Topic;

bool is_input(const Fact& fact) {
    return fact.topic != Topic::Answer ||
           (fact.name != trace::first_directory && fact.name != trace::inherited_descriptors);
}

/// The facts of one topic.
struct Share {
    void add(const Fact& fact) {
        bytes += fact.bytes.size();
        if (names.insert(fact.name).second)
            in_order.push_back(fact.name);
    }

    std::uint64_t bytes = 0;
    std::set<std::string> names;
    std::vector<std::string> in_order;
};

} // namespace

bool has_outside_input(const trace::Program& program) {
    return program.outside.facts && std::ranges::any_of(*program.outside.facts, is_input);
}

std::string describe_input(const trace::Program& program) {
    Share files;
    Share received;
    Share listings;
    std::uint64_t answers = 0;
    for (const Fact& fact : program.outside.facts ? std::span(*program.outside.facts) : std::span<const Fact>()) {
        if (fact.topic == Topic::Contents && !fact.bytes.empty())
            files.add(fact);
        else if (fact.topic == Topic::Received && !fact.bytes.empty())
            received.add(fact);
        else if (fact.topic == Topic::Listing)
            listings.add(fact);
        else if (is_input(fact))
            ++answers;
    }
    std::vector<std::string> parts;
    if (files.bytes != 0)
        parts.push_back(fmt::format("the whole of {} ({})", first_few(files.in_order), counted(files.bytes, "byte")));
    if (received.bytes != 0)
        parts.push_back(fmt::format("{} from {}", counted(received.bytes, "byte"), first_few(received.in_order)));
    if (!program.input.bytes.empty())
        parts.push_back(counted(program.input.bytes.size(), "byte") + " of standard input");
    if (!listings.names.empty())
        parts.push_back("the names in " + first_few(listings.in_order));
    if (answers != 0)
        parts.push_back(counted(answers, "answer") + " about files, addresses and processes");
    return fmt::format("{}", fmt::join(parts, "; "));
}

void drop_facts_naming(trace::Outside& outside, const std::vector<std::string>& folders) {
    if (!outside.facts)
        return;
    const auto gives_away = [&](const std::string& text) {
        return std::ranges::any_of(folders,
                                   [&](const std::string& folder) { return text.find(folder) != std::string::npos; });
    };
    std::vector<Fact> kept = *outside.facts;
    std::erase_if(kept, [&](const Fact& fact) {
        return gives_away(fact.name) || gives_away(fact.bytes) || gives_away(fact.detail) ||
               fact.name == trace::first_directory || fact.name.find("/home/") != std::string::npos ||
               fact.name.find("/root/") != std::string::npos;
    });
    outside.facts = std::make_shared<const std::vector<Fact>>(std::move(kept));
}

} // namespace unravel::replay
