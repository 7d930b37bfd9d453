#include "replay/inspect/stack_text.hpp"

#include "replay/inspect/describe.hpp"
#include "replay/inspect/fit.hpp"
#include "replay/inspect/text.hpp"

#include <utility>

namespace unravel::replay {

std::vector<StackLevel> stack_levels(const Trace& trace, trace::FrameId innermost) {
    // In real code the line that forgot a lock is a few calls above the access.
    constexpr std::size_t most_levels = 8;
    constexpr std::size_t widest_function = 48;
    std::vector<StackLevel> levels;
    bool passed_library = false;
    for (trace::FrameId id = innermost; id != 0; id = trace.frames[id].caller) {
        const trace::Frame& frame = trace.frames[id];
        if (frame.library) {
            passed_library = !levels.empty();
            continue;
        }
        if (levels.size() >= most_levels) {
            levels.push_back({"..."});
            break;
        }
        if (std::exchange(passed_library, false))
            levels.push_back({"the library"});
        const std::string function = shortened(printable(trace.strings[frame.function]), widest_function);
        levels.push_back({fmt::format("{} ({})", function, place_of(trace, frame)), id});
    }
    return levels;
}

std::string stack_text(const Trace& trace, trace::FrameId innermost) {
    std::string text;
    for (const StackLevel& level : stack_levels(trace, innermost))
        text += (text.empty() ? "in " : level.text == "..." ? ", " : ", from ") + level.text;
    return text;
}

} // namespace unravel::replay
