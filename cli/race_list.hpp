#pragma once

#include "json.hpp"
#include "replay/search/explore.hpp"

namespace unravel::cli {

/// Data races, for a person or a script.
class RaceList {
public:
    RaceList() = default;
    explicit RaceList(const trace::Trace& trace);
    /// The races' traces must outlive the list.
    RaceList(const std::vector<replay::SightedRace>& races, std::vector<trace::Suppression> suppressions);

    /// As "races", or as "possible_races" where a blind spot may order the accesses. "races_omitted" counts those
    /// for which there is no room, and "suppressions" those that each line hid.
    void add_to(Json& json) const;
    /// Only the first few of those that the verdict does not explain, unless `everything`.
    void print(bool everything = false) const;

private:
    struct Entry {
        const trace::Trace* trace;
        replay::Race race;
        bool is_explained = false; ///< By the verdict. Those come last.
    };

    void add(const trace::Trace& trace, const replay::Race& race);
    void print_races(bool everything) const;
    void print_suppressions(bool everything) const;
    std::size_t unexplained() const;
    std::size_t unexplained_in_json() const;

    std::vector<Entry> entries_;
    std::vector<trace::Suppression> suppressions_;
    std::vector<std::size_t> hidden_ = std::vector<std::size_t>(suppressions_.size()); ///< By each of those.
};

} // namespace unravel::cli
