#include "replay/schedule/reorder.hpp"

#include "replay/explain/diff.hpp"
#include "replay/inspect/describe.hpp"

namespace unravel::replay {

Result<Reordered> reorder(const Trace& trace, const Move& move, Launcher& launcher, const Control& control) {
    const auto order = plan_move(trace, move);
    if (!order)
        return fail(order);
    auto run =
        launcher.run_to_trace({.script = reordered_script(trace, order->start, complete(trace, *order))}, control);
    if (!run)
        return fail(run);
    const auto moved = counterpart(trace, move.event, *run);
    return Reordered{std::move(*run), moved};
}

std::string summarise(const Trace& original, const Move& move, const Reordered& result) {
    if (!result.moved)
        return fmt::format(
            "Event {} no longer happens: in the new order its thread takes another path, or the run ends first.",
            move.event);
    const std::string verdicts = original.outcome.verdict == result.trace.outcome.verdict
                                     ? fmt::format("is still '{}'", name_of(original.outcome.verdict))
                                     : fmt::format("changed from '{}' to '{}'", name_of(original.outcome.verdict),
                                                   name_of(result.trace.outcome.verdict));
    return fmt::format("Event {} is now event {}: {}. The verdict {}.", move.event, *result.moved,
                       clause_of(result.trace, *result.moved), verdicts);
}

} // namespace unravel::replay
