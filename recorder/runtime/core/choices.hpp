// What a run depends on besides the order of its steps. Each is logged, so that a script can give it back.
#pragma once

#include "recorder/runtime/core/thread.hpp"

#include <optional>

namespace unravel::runtime {

/// A value below `bound`, for the operation being applied. `natural` is what a real run would do.
std::uint32_t make_choice(Thread& self, std::uint32_t bound, std::uint32_t natural);

/// Where an input comes from. Traces store these numbers.
enum class InputSource : std::uint8_t { Realtime, Monotonic, ProcessorTime, Random };

/// The thread's next input, if the script has one from this source.
std::optional<std::uint64_t> scripted_input(Thread& self, InputSource source);
void log_input(Thread& self, InputSource source, std::uint64_t value);

} // namespace unravel::runtime
