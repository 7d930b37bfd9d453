// Choosing a schedule by hand, one event at a time.
#pragma once

#include "replay/schedule/replay.hpp"

namespace unravel::replay {

/// Something that could happen next.
struct Option {
    ThreadId thread = 0;
    std::string action; ///< "read flag[0] = 0", or why the thread cannot go on.
    std::string place;
    std::string source;
    std::optional<Script> script; ///< Up to and including it. None if it cannot happen now.
};

/// Finds each thread's next step after an event by trying it, with every value of a choice that the step makes, and
/// each buffered store that could reach memory.
Result<std::vector<Option>> options_after(const Trace& trace, EventIndex index, Launcher& launcher,
                                          const Control& control);

struct Driven {
    Trace trace; ///< After the step, the default schedule takes it to an end.
    EventIndex step = 0;
};

Result<Driven> take_option(const Trace& trace, const Option& option, Launcher& launcher, const Control& control);

} // namespace unravel::replay
