// What a run depends on besides the order of its steps. Each is logged, so that a script can give it back.
#pragma once

#include "recorder/runtime/system/session.hpp"
#include "recorder/runtime/thread/thread.hpp"

#include <optional>

namespace unravel::runtime {

inline std::uint64_t seed_of_run(std::uint64_t run) {
    return Random(Random(session.plan().seed).next() + run).next();
}

/// Empty if the plan has none for the thread.
protocol::ScriptedThread script_of(const Thread& self);

/// A value below `bound`, for the operation being applied. 0 is the ordinary one, and a random search looks at the
/// others once in `odds_of_other` times.
std::uint32_t make_choice(Thread& self, std::uint32_t bound, std::uint32_t odds_of_other = 1);
/// Whether the operation being applied wakes or fails for no reason, if the plan allows that.
bool chooses_spurious(Thread& self);
/// The choice just made is one that cannot be made for ever.
void note_unfair_choice(Thread& self);

/// The thread's next input from this source, if the script has one.
std::optional<std::uint64_t> peek_input(const Thread& self, InputSource source);
std::optional<std::uint64_t> scripted_input(Thread& self, InputSource source);
/// The same for inputs that depend on the schedule, and so only fit a script that is followed exactly.
std::optional<std::uint64_t> exact_input(Thread& self, InputSource source);
bool follows_script_exactly();
void log_input(Thread& self, InputSource source, std::uint64_t value);

/// Logs and returns the scripted input, or else `natural`.
std::uint64_t take_input(Thread& self, InputSource source, std::uint64_t natural);
/// Logs bytes from a random source. Under the scheduler it first replaces them, by the script or else by the seed.
void take_random_bytes(Thread& self, void* bytes, std::size_t size);

} // namespace unravel::runtime
