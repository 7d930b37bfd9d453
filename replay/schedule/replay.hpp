#pragma once

#include "recorder/launcher/launcher.hpp"
#include "replay/schedule/script.hpp"

namespace unravel::replay {

using recorder::Launcher;

struct ReplayOptions {
    std::optional<EventIndex> stop_after;
    std::function<void(int descriptor, std::string_view bytes)> on_output;
    protocol::Breakpoint breakpoint;
    recorder::Attendant attendant;
};

/// Runs the program under the trace's schedule, and checks every event as it comes. Returns the new run's trace,
/// whose verdict is the old one's if all matched. It is Diverged if not, and Unfinished if the old run was cut short.
Result<Trace> replay(const Trace& trace, Launcher& launcher, const ReplayOptions& options, const Control& control);

/// The same verdict, from the same line or section.
bool is_same_failure(const Trace& first, const Trace& second);

/// A replay starts no child, so what those printed may be missing from it.
bool has_same_output(const Trace& recorded, const Trace& again);

} // namespace unravel::replay
