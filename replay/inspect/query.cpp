#include "replay/inspect/query.hpp"

#include "replay/inspect/describe.hpp"
#include "replay/inspect/value.hpp"

#include <algorithm>
#include <sstream>

namespace unravel::replay {

namespace {

constexpr std::size_t most_words = 31;

std::string lower_case(std::string text) {
    std::ranges::transform(text, text.begin(), [](unsigned char character) { return std::tolower(character); });
    return text;
}

/// A lock or the like counts as its first byte.
std::uint32_t extent_of(const Site& site) {
    return trace::may_be_private(site.kind) ? std::max(site.size, 1U) : 1;
}

} // namespace

Family family_of(Kind kind) {
    using trace::Subject;
    if (traits_of(kind).has(trace::Writes))
        return Family::Writes;
    if (traits_of(kind).has(trace::Reads))
        return Family::Reads;
    if (constexpr auto orders = trace::kinds_about<Subject::Primitive, Subject::Thread, Subject::Order>(); orders(kind))
        return Family::Synchronisation;
    return trace::is_annotation(kind) ? Family::Sections : Family::Other;
}

EventQuery::EventQuery(const Trace& trace, std::string_view text) : trace_(trace) {
    const std::size_t equals = text.find('=');
    std::istringstream before(lower_case(std::string(text.substr(0, equals))));
    for (std::string word; words_.size() < most_words && before >> word;)
        words_.push_back(word);
    if (std::string value;
        equals != std::string_view::npos && std::istringstream(std::string(text.substr(equals + 1))) >> value)
        value_ = value;
    for (const Site& site : trace.sites) {
        const trace::Frame& frame = trace.user_frame(site.frame);
        by_site_.push_back(
            words_in(fmt::format("{} {} {}", kind_name(site), place_of(trace, frame), trace.strings[frame.function])));
    }
    for (ThreadId thread = 0; thread < trace.threads.size(); ++thread)
        by_thread_.push_back(words_in(thread_title(trace, thread)));
}

EventQuery::Words EventQuery::words_in(const std::string& text) const {
    const std::string lower = lower_case(text);
    Words found = 0;
    for (std::size_t word = 0; word < words_.size(); ++word)
        found |= lower.find(words_[word]) != std::string::npos ? Words{1} << word : 0;
    return found;
}

bool EventQuery::matches(EventIndex index) {
    const Event& event = trace_.event(index);
    const Words all = (Words{1} << words_.size()) - 1;
    Words found = by_site_[event.site] | by_thread_[event.thread];
    if (found != all) {
        const std::uint64_t key =
            event.address ^ AddressHash()(std::uint64_t{event.object} << 32 | trace_.site(index).size);
        auto known = by_variable_.find(key);
        if (known == by_variable_.end())
            known = by_variable_.emplace(key, words_in(variable_name(trace_, index))).first;
        found |= known->second;
    }
    return found == all &&
           (!value_ || (family_of(trace_.site(index).kind) <= Family::Writes && value_text(trace_, index) == *value_));
}

std::optional<Breakpoints::Variable> variable_of(const Trace& trace, EventIndex index) {
    std::string name = variable_name(trace, index);
    if (name.empty())
        return std::nullopt;
    return Breakpoints::Variable{trace.event(index).address, extent_of(trace.site(index)), std::move(name)};
}

BreakpointTest::BreakpointTest(const Trace& trace, const Breakpoints& breakpoints)
    : trace_(trace), breakpoints_(breakpoints) {
    for (const Site& site : trace.sites) {
        const trace::Frame& frame = trace.user_frame(site.frame);
        by_site_.push_back(!breakpoints.lines.empty() &&
                           breakpoints.lines.contains({trace.strings[frame.file], frame.line}));
    }
}

bool BreakpointTest::operator()(EventIndex index) const {
    const Event& event = trace_.event(index);
    return by_site_[event.site] ||
           std::ranges::any_of(breakpoints_.variables, [&](const Breakpoints::Variable& variable) {
               return event.address - variable.address < variable.size ||
                      variable.address - event.address < extent_of(trace_.site(index));
           });
}

} // namespace unravel::replay
