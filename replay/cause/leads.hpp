// The patterns of the failing run, as candidates for its cause.
#pragma once

#include "replay/cause/tally.hpp"
#include "replay/schedule/script.hpp"

namespace unravel::replay {

/// What competes, with the likeliest to be a bug first. It settles what the evidence cannot.
enum class Nature : std::uint8_t {
    LockCycle,  ///< A lock that is part of a circular wait.
    Stale,      ///< A weak memory model hid a store.
    LostUpdate, ///< See Ordering.
    Race,       ///< A data race, or a use of freed memory.
    SplitCheck, ///< A thread is preempted between a read and its next use of that memory, which changes meanwhile.
    Atomic,
    GuardedData,
    Signalling, ///< Condition variables, semaphores, descriptors, and a lock that a thread failed to get.
    Lock,       ///< Two critical sections, in one order or the other.
};

/// How the run that passes is related to the one that fails.
enum class TwinKind : std::uint8_t {
    Swapped,        ///< By the one swap.
    SwappedAndMore, ///< By the swap, after which the old schedule had to go too.
    SwappedBack,    ///< The swap went the other way, in a run that passed.
};

struct Lead {
    Pattern pattern;
    std::set<Feature> features; ///< Those that it has in the failing run.
    std::vector<Ordering> instances;
    std::optional<Foresight::Unreached> unreached; ///< If it has no instance.
    Nature nature = Nature::Lock;
    bool reads_first = false;
    /// Of its nearest instance: from a preemption, and from the point of no return.
    std::pair<EventIndex, EventIndex> remoteness{SIZE_MAX, SIZE_MAX};

    /// The run with the other order, which passes. It is set once a swap has shown that this order decides.
    std::optional<Script> twin;
    TwinKind twin_kind = TwinKind::SwappedBack;
    /// The instance that was swapped. None if the swap went the other way, and made a passing run fail.
    std::optional<Ordering> swapped;
    std::size_t carried = SIZE_MAX; ///< See Swap.
    std::size_t swaps_tried = 0;
    bool failure_survived_swap = false; ///< The failing run failed all the same with one of its instances swapped.

    // These follow the tally: see `weigh`.
    trace::Evidence evidence; ///< For its most telling feature.
    double score = 0;
    bool rests_on_position = false; ///< That feature is a positional one.
    bool is_necessary = false;      ///< No run has failed without it.
    /// It is a lost update or a stale load, and no run has failed without it. That breaks whatever the variable guards,
    /// such as a critical section, though it takes more bad luck for a run to fail. Later orderings then tell failing
    /// runs from passing ones better, but this is what has to be mended.
    bool breaks_a_guard = false;

    /// The instance to show.
    const Ordering* shown() const { return swapped ? &*swapped : instances.empty() ? nullptr : &instances.front(); }
    EventIndex first_event() const { return unreached ? unreached->first : shown()->first; }
};

/// Scores that differ by less than this are a tie. Among twenty runs, that is a run or two that went oddly.
inline constexpr double score_margin = 0.1;
/// With less, a pattern is about as common in passing runs as it is telling. On programs with a known cause, a
/// confirmed pattern that scored this much was that cause.
inline constexpr double convincing_score = 0.5;

Nature nature_of(const Trial& trial, const Ordering& ordering);

std::vector<Lead> leads_in(const Trial& failure, const std::vector<Foresight::Unreached>& unreached);

/// The score of the feature's evidence, with a discount for a positional one.
double weight_of(const Feature& feature, const Tally& tally);
/// Brings a lead's evidence and score up to date.
void weigh(Lead& lead, const Tally& tally);

} // namespace unravel::replay
