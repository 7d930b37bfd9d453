// Searches every schedule, and judges a lock on mutual exclusion, progress and bounded waiting.
#pragma once

#include "replay/schedule/replay.hpp"
#include "replay/verify/outcomes.hpp"
#include "replay/verify/sighted_races.hpp"

namespace unravel::replay {

struct VerifyProgress {
    std::uint64_t states = 0;
    std::uint64_t memory = 0; ///< In bytes. 0 if the program does not tell.
};

struct VerifyOptions {
    bool safety_only = false;
    std::uint64_t max_states = 10'000'000;
    std::uint64_t max_memory = std::uint64_t{2} << 30;
    /// Without this, every step makes a state and every move is run in every order. That gives the same answers, and
    /// is for checking so.
    bool reduces = true;
    /// Where the program does what the search cannot follow, this many random schedules are tried instead.
    std::uint64_t fallback_runs = 1000;
    bool lists_races = true; ///< Where the rules allow them. Each takes a run.
    std::function<void(const VerifyProgress&)> on_progress;
};

struct Verification {
    /// Ok only if the search is complete.
    Verdict verdict = Verdict::Unfinished;
    trace::Findings findings;
    std::vector<std::string> gaps;        ///< Why it is not complete. Each can follow "because".
    std::vector<std::string> assumptions; ///< What an ok rests on. Each can follow "that".
    bool met_stall_limit = false;         ///< Without that limit, something would fail.
    std::optional<Outcomes> outcomes;
    std::optional<Trace> failure; ///< It has been replayed.
    std::vector<std::string> blind_spots;
    std::vector<SightedRace> races; ///< Where the rules allow them, or suppress them.
    std::vector<Suppression> suppressions;
};

Result<Verification> verify(Launcher& launcher, const VerifyOptions& options, const Control& control);

/// "1200000 states, 400000 a second, 96 MiB".
std::string progress_text(const VerifyProgress& progress, std::chrono::duration<double> elapsed);

/// "It assumes that ...".
std::string assumptions_line(const Verification& verification);

/// For a search that found no failure: what it covered.
std::string summarise(const Verification& verification, MemoryModel model);

} // namespace unravel::replay
