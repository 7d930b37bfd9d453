// Finds the fewest fences or stronger orders that mend a failure under a weak memory model.
#pragma once

#include "replay/fences/candidates.hpp"
#include "replay/verify/sighted_races.hpp"

namespace unravel::replay {

struct FenceOptions {
    std::uint64_t max_states = 2'000'000; ///< For each trial.
    std::uint64_t runs = 20'000;          ///< For each trial, where the states are too many.
    std::uint64_t seed = 1;
    std::function<void(std::uint64_t trials)> on_progress;
};

struct Repair {
    enum class Status : std::uint8_t { NotNeeded, Mended, FailsUnderSc, NothingHelps, Unfinished };

    Status status = Status::Unfinished;
    std::vector<Advice> advice;
    bool is_proved = false;         ///< That nothing fails with the advice. Otherwise it is only sampled.
    bool met_stall_limit = false;   ///< The answer rests on that limit.
    std::optional<Trace> failure;   ///< Of the program as it is.
    std::vector<SightedRace> races; ///< If nothing else fails.
    std::uint64_t trials = 0;
    std::string message; ///< Why it is unfinished.
};

/// Tries the changes in the runtime, without recompiling.
Result<Repair> find_fences(const Launcher& launcher, const FenceOptions& options, const Control& control);

/// "fence-before", "fence-after", or the new order.
const char* change_name(const Advice& advice);
/// "add atomic_thread_fence(memory_order_seq_cst) after this store".
std::string instruction_for(const Advice& advice);
/// The result, and how far it can be trusted.
std::string summarise(const Repair& repair, const FenceOptions& options, MemoryModel model);

} // namespace unravel::replay
