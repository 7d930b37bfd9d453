#pragma once

#include "replay/attach/privacy.hpp"
#include "replay/explain/columns.hpp"
#include "replay/explain/diff.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/links.hpp"
#include "replay/inspect/thread_states.hpp"
#include "replay/inspect/variable_history.hpp"
#include "replay/report/perfetto.hpp"
#include "replay/report/report.hpp"
#include "replay/schedule/preview.hpp"
#include "replay/schedule/script.hpp"

#include <cstdlib>

namespace unravel::test {

/// Whatever the reader lets through must be safe for all that reads a trace.
inline void exercise(const trace::Trace& trace) {
    constexpr std::size_t most_events = 400;
    if (trace.size() > most_events || trace.threads.size() > most_events)
        return;
    const replay::Report report(trace, "t");
    if (replay::html_of(report).empty() || replay::markdown_of(report).empty() ||
        !replay::export_to_perfetto(trace, "/dev/null") || replay::diff(trace, trace).parting > trace.size())
        std::abort();
    replay::landmark_script(trace);
    replay::prefix_script(trace, trace.size());
    trace::Trace bare = trace;
    replay::leave_out(bare, {true, true, true, true, true});
    replay::private_matter_in(trace);
    if (trace.size() == 0)
        return;
    const trace::EventIndex last = trace.size() - 1;
    const replay::Lanes lanes(trace);
    replay::dependencies_of(trace, replay::Links(trace, lanes), {last});
    const auto statuses = replay::thread_statuses(trace, lanes, last);
    for (trace::ThreadId thread = 0; thread < statuses.size(); ++thread)
        replay::status_text(trace, lanes, thread, statuses[thread], last);
    const replay::VariableHistory variables(trace);
    for (std::size_t variable = 0; variable < variables.size(); ++variable)
        variables.state_at(variable, last / 2);
    replay::preview_move(trace, {last - last / 4, replay::Move::Side::Before, last / 2});
}

} // namespace unravel::test
