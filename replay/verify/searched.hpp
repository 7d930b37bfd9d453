// Runs a search of the states, and reads its graph before its process is gone.
#pragma once

#include "replay/verify/verify.hpp"
#include "replay/verify/witness.hpp"

namespace unravel::replay {

/// What is kept of a search once its process is gone.
struct Searched {
    protocol::Halt halt = protocol::Halt::None;
    int system_call = 0;
    bool calls_exec = false;
    bool lacks_address_space = false;
    bool is_damaged = false;
    bool took_input = false;
    bool bounded_model = false;
    std::uint64_t unhooked_store_pc = 0; ///< Only from a program of the first release.
    protocol::RacingPair unseen;
    protocol::RacingPair tearing;
    std::uint64_t unwatched_pc = 0;
    bool left_out_orders = false;
    bool has_twins = false;
    trace::Findings findings; ///< As they would be if the search were complete.
    std::optional<Outcomes> outcomes;

    bool checks_races = false;
    bool bounded_races = false;
    std::vector<RaceWitness> races;

    std::optional<Witness> witness;
    Verdict cycle_verdict = Verdict::Unfinished; ///< If the witness has a cycle.
    std::optional<Witness> growth;
    std::uint64_t growing_address = 0;
    std::optional<ThreadId> restless_thread;
};

Result<recorder::RawRun> search_states(Launcher& launcher, const VerifyOptions& options, bool limits_stalls,
                                       const Control& control, Searched& searched);

} // namespace unravel::replay
