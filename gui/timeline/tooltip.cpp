#include "gui/timeline/tooltip.hpp"

#include "gui/model/text.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/thread_states.hpp"

namespace unravel::gui {

QString describe_event(const Run& run, EventIndex index) {
    constexpr qsizetype most_lines = 12;
    const trace::Trace& trace = run.trace;
    QStringList lines{to_qt(replay::clause_of(trace, index))};
    if (const std::string source = replay::source_line_of(trace, index); !source.empty())
        lines << "    " + to_qt(source);
    if (const auto source = run.details ? run.details->links.source_of(index) : std::nullopt)
        lines << QObject::tr("After: %1").arg(to_qt(replay::clause_of(trace, *source)));
    if (run.races)
        for (const replay::Race& race : run.races->list)
            if (race.first.event == index || race.second.event == index)
                lines << QObject::tr("Races with: %1")
                             .arg(to_qt(replay::clause_of(trace, race.first.event + race.second.event - index)));
    if (trace::is_synchronisation(trace.site(index).kind)) {
        const auto is_same = [&](EventIndex other) { return trace.event(other).address == trace.event(index).address; };
        const std::vector<replay::ThreadStatus> statuses = replay::thread_statuses(trace, *run.lanes, index);
        for (ThreadId thread = 0; thread < statuses.size(); ++thread) {
            const replay::ThreadStatus& status = statuses[thread];
            if (std::ranges::any_of(status.locks, is_same))
                lines << QObject::tr("%1 holds it").arg(to_qt(replay::thread_title(trace, thread)));
            if (status.phase == replay::ThreadStatus::Phase::Waiting && is_same(*status.at))
                lines << QObject::tr("%1 is blocked on it").arg(to_qt(replay::thread_title(trace, thread)));
        }
    }
    return lines.mid(0, most_lines).join('\n');
}

} // namespace unravel::gui
