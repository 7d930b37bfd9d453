// Finding events by what they are.
#pragma once

#include "proto/address_map.hpp"
#include "replay/vocabulary.hpp"

#include <set>

namespace unravel::replay {

enum class Family : std::uint8_t { Reads, Writes, Synchronisation, Sections, Other };

/// A read-modify-write and a flush count as writes.
Family family_of(Kind kind);

/// Each word must be part of an event's thread, kind, variable, function or place, in any case. "NAME=VALUE" asks for
/// that value too. The trace must outlive it.
class EventQuery {
public:
    EventQuery(const Trace& trace, std::string_view text);

    bool matches(EventIndex index);

private:
    /// One bit for each word.
    using Words = std::uint32_t;

    Words words_in(const std::string& text) const;

    const Trace& trace_;
    std::vector<std::string> words_;
    std::optional<std::string> value_;
    std::vector<Words> by_site_;
    std::vector<Words> by_thread_;
    AddressMap<Words> by_variable_;
};

struct Breakpoints {
    struct Variable {
        std::uint64_t address = 0;
        std::uint32_t size = 0;
        std::string name;
        auto operator<=>(const Variable&) const = default;
    };

    bool empty() const { return lines.empty() && variables.empty(); }

    std::set<std::pair<std::string, std::uint32_t>> lines; ///< Each a path and a line.
    std::set<Variable> variables;
};

/// What an event is about, if that is anything.
std::optional<Breakpoints::Variable> variable_of(const Trace& trace, EventIndex index);

/// The trace and the breakpoints must outlive it.
class BreakpointTest {
public:
    BreakpointTest(const Trace& trace, const Breakpoints& breakpoints);

    bool operator()(EventIndex index) const;

private:
    const Trace& trace_;
    const Breakpoints& breakpoints_;
    std::vector<bool> by_site_;
};

} // namespace unravel::replay
