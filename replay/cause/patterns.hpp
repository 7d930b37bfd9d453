// What an ordering is called, so that it can be counted across runs.
#pragma once

#include "replay/cause/trial.hpp"

namespace unravel::replay {

/// An operation at one place, and next on that memory another thread's at another.
struct Pattern {
    PlaceId first = 0;
    PlaceId second = 0;

    auto operator<=>(const Pattern&) const = default;
};

/// A pattern, perhaps with a circumstance. In a loop, the passing runs have the same patterns as the failing ones, and
/// only a circumstance sets the harmful round apart. They are those of an Ordering.
struct Feature {
    enum class Circumstance : std::uint8_t {
        None,
        Concurrent,
        Before,
        After,
        LostUpdate,
        Stale,
        Hangs,
        FirstThreadAt,
        SecondThreadAt
    };

    Pattern pattern;
    Circumstance circumstance = Circumstance::None;
    PlaceId third = 0; ///< Of the event that the circumstance names, if it names one.

    /// It says where a thread stood, and so is about the timing rather than the memory.
    bool is_positional() const { return circumstance >= Circumstance::FirstThreadAt; }

    auto operator<=>(const Feature&) const = default;
};

Pattern pattern_of(const Trial& trial, const Ordering& ordering);
std::vector<Feature> features_of(const Trial& trial, const Ordering& ordering);

/// A failing run often ends before the second operation of the pair that doomed it. Passing runs show what would have
/// come, and this keeps what they show.
class Foresight {
public:
    /// An operation of a failing run, and one of a passing run that was still to come.
    struct Unreached {
        EventIndex first = 0;
        TrialPointer witness;
        EventIndex second = 0; ///< In the witness.
        bool concurrent = false;
        std::optional<EventIndex> second_thread_at; ///< As in an Ordering.
    };

    void learn(const TrialPointer& passing);

    std::vector<Unreached> unreached_in(const Trial& failing) const;

private:
    /// An address, the place of one access to it, and the place and thread of a conflicting one.
    using Key = std::tuple<std::uint64_t, PlaceId, PlaceId, std::uint32_t>;

    struct Witness {
        TrialPointer trial;
        EventIndex event = 0;
        std::uint64_t visit = 0; ///< How often its thread has then done that, at that address and place.
        bool concurrent = false;
    };

    std::map<Key, Witness> known_;
};

Pattern pattern_of(const Trial& failing, const Foresight::Unreached& unreached);
std::vector<Feature> features_of(const Trial& failing, const Foresight::Unreached& unreached);

} // namespace unravel::replay
