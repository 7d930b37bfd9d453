// All that can be asked of a search for a failure. The command line and the app both fill in this one struct.
#pragma once

#include "replay/search/explore.hpp"
#include "replay/verify/verify.hpp"

#include <filesystem>

namespace unravel::replay {

enum class Method : std::uint8_t { Record, Explore, Verify, Fences };

/// As the command is called.
const char* name_of(Method method);

struct SearchProgress {
    std::string text; ///< "120 runs".
    std::uint64_t done = 0;
    std::uint64_t total = 0; ///< 0 where it is not known.
};

/// What is left unset has the method's default, and a method ignores what is not for it.
struct SearchRequest {
    Method method = Method::Explore;

    // The program: a command, or else the program of a trace with that trace's input and rules.
    std::vector<std::string> command;
    std::optional<Launcher> recorded_program;
    bool shares_standard_input = false; ///< Its runs get ours.

    // What may happen, and what counts as a failure. These add to the rules of `recorded_program` or `from`.
    std::optional<MemoryModel> memory_model;
    bool spurious_wakeups = false;
    bool fail_on_race = false;
    bool allow_races = false; ///< For verify and fences under c11, where a race voids the proof and so fails.
    /// The seconds for which a run may hold back threads that could run. It may be infinite.
    std::optional<double> max_stall;
    std::vector<std::string> lock_functions;
    std::vector<std::string> unlock_functions;
    std::vector<std::string> suppression_files;

    // How far to go.
    std::optional<std::uint64_t> runs;
    std::optional<std::uint64_t> seed;
    std::optional<std::uint64_t> max_states;

    // Record.
    std::optional<std::filesystem::path> recording; ///< A run may not fit in memory, so it goes straight to a file.
    std::uint64_t max_size = recorder::default_max_size;
    bool all_accesses = false;
    bool serial = false;
    bool parallel = false;
    /// Sees the output of a single run as it comes.
    std::function<void(int descriptor, std::string_view bytes)> on_output;

    // Explore.
    std::optional<std::uint64_t> jobs;
    std::optional<std::uint64_t> max_steps;
    std::optional<protocol::Strategy> strategy;
    Shard shard;
    std::shared_ptr<const Trace> from; ///< Search near this trace's schedule.
    bool no_snapshots = false;

    // Verify.
    bool safety_only = false;
    std::uint64_t max_memory = VerifyOptions().max_memory;

    /// The result is to have a whole run to look at, even if nothing fails.
    bool wants_a_run = false;
    /// Called from one thread at a time.
    std::function<void(const SearchProgress&)> on_progress;
};

/// The request's program, under the request's rules.
Result<Launcher> launcher_for(const SearchRequest& request);

} // namespace unravel::replay
