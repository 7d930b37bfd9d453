#pragma once

#include "gui/model/run.hpp"
#include "replay/attach/attachment.hpp"
#include "replay/schedule/move.hpp"

#include <QStringList>
#include <set>

namespace unravel::gui {

/// How a run stands to the one that is shown beside it.
struct Comparison {
    std::size_t other = 0; ///< In the history.
    std::optional<EventIndex> parting;
    std::vector<EventIndex> changed; ///< Its reads that see another value there, ascending.
};

/// One entry of the history: a trace that was opened, or a run made from another.
struct Variant {
    enum class Origin : std::uint8_t { File, Search, Reorder, Preview, Drive, Bisect, Twin };

    /// A search's own result, which says more than that of the run that stands in for it.
    struct Coverage {
        trace::Verdict verdict;
        QString text;
    };

    Variant() = default;
    /// With the cursor at the failure.
    Variant(trace::Trace trace, Origin from, QString name)
        : run(std::make_shared<const Run>(std::move(trace))), origin(from), title(std::move(name)),
          pair(run->explanation.pair), lines(run->explanation.lines), findings(run->trace.outcome.findings),
          cursor(replay::failure_point(run->trace)) {}

    trace::Verdict verdict() const { return coverage ? coverage->verdict : run->trace.outcome.verdict; }

    RunPointer run;
    Origin origin = Origin::File;
    QString title;
    QStringList summary;                   ///< How it came about.
    std::optional<trace::Cause> pair;      ///< The two events to look at.
    std::vector<replay::QuotedLine> lines; ///< Their source.
    std::vector<EventIndex> changed;       ///< Reads that see another value than before the move, ascending.
    replay::PackedFiles packed;            ///< The program, if it came in a zip with this run or its forebear.
    std::optional<Coverage> coverage;
    std::optional<trace::Findings> findings;
    std::optional<replay::Move> unmade_move; ///< Of a preview: what to do to its parent once the program is found.

    // These three are places in the history.
    std::optional<std::size_t> parent;
    std::optional<std::size_t> last_child;
    std::optional<std::size_t> twin;

    std::optional<Comparison> comparison;
    std::set<EventIndex> marks;
    EventIndex cursor = 0;
    bool is_saved = false;
};

} // namespace unravel::gui
