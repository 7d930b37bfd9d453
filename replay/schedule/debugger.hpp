// A replay that stops in gdb.
#pragma once

#include "replay/schedule/replay.hpp"

namespace unravel::replay {

struct DebugOptions {
    std::optional<EventIndex> event;     ///< The default is the failure.
    std::vector<std::string> gdb{"gdb"}; ///< The command, with any options of the user's.
    std::function<void(int descriptor, std::string_view bytes)> on_output;
    std::function<void(EventIndex event)> on_stop; ///< Just before gdb starts.
};

/// Gives gdb our terminal, with the event's thread and the user's frame selected. Nothing from the trace but numbers
/// reaches gdb. Once gdb lets the program go on, it keeps to the schedule. The result is that of `replay`.
Result<Trace> replay_in_gdb(const Trace& trace, Launcher& launcher, const DebugOptions& options,
                            const Control& control);

} // namespace unravel::replay
