#pragma once

#include "json.hpp"
#include "replay/search/explore.hpp"

namespace unravel::cli {

/// Data races, for a person or a script.
class RaceList {
public:
    RaceList() = default;
    explicit RaceList(const trace::Trace& trace);
    explicit RaceList(const std::vector<replay::SightedRace>& races) {
        for (const replay::SightedRace& sighted : races)
            add(*sighted.trace, sighted.race);
    }

    /// The trace must outlive the list.
    void add(const trace::Trace& trace, const replay::Race& race) { entries_.push_back({&trace, race}); }

    /// As "races", or as "possible_races" where a blind spot may order the accesses. "races_omitted" counts those
    /// for which there is no room.
    void add_to(Json& json) const;
    /// Only the first few of those that the verdict does not explain, unless `everything`.
    void print(bool everything = false) const;

private:
    struct Entry {
        const trace::Trace* trace;
        replay::Race race;
        bool is_explained = false; ///< By the verdict. Those come last.
    };

    std::size_t unexplained() const;
    std::size_t unexplained_in_json() const;

    std::vector<Entry> entries_;
};

} // namespace unravel::cli
