#pragma once

#include "json.hpp"
#include "replay/races/races.hpp"

namespace unravel::cli {

/// Data races, for a person or a script.
class RaceList {
public:
    RaceList() = default;
    explicit RaceList(const trace::Trace& trace);

    /// The trace must outlive the list.
    void add(const trace::Trace& trace, const replay::Race& race) { entries_.push_back({&trace, race}); }

    /// As "races", or as "possible_races" where a blind spot may order the accesses.
    void add_to(Json& json) const;
    /// Only the first few, unless `everything`.
    void print(bool everything = false) const;

private:
    struct Entry {
        const trace::Trace* trace;
        replay::Race race;
    };

    std::vector<Entry> entries_;
};

} // namespace unravel::cli
