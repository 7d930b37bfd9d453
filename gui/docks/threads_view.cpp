#include "gui/docks/docks.hpp"
#include "gui/docks/wait_graph.hpp"
#include "gui/model/text.hpp"
#include "gui/views/link_list.hpp"
#include "gui/views/refresher.hpp"
#include "gui/views/theme.hpp"
#include "gui/views/widgets.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/text.hpp"
#include "replay/inspect/variable_path.hpp"

#include <QSplitter>

namespace unravel::gui {

namespace {

constexpr int most_frames = 40;

class ThreadsView : public QSplitter {
public:
    ThreadsView(Session& session, SourceView& source) : session_(session), source_(source) {
        addWidget(list_);
        addWidget(graph_);
        setSizes({600, 400});
        list_->setRootIsDecorated(true);
        list_->wrap_last_column();
        connect(list_, &QTreeWidget::expanded, this, [this](const QModelIndex& row) { expanded_.insert(row.row()); });
        connect(list_, &QTreeWidget::collapsed, this, [this](const QModelIndex& row) { expanded_.erase(row.row()); });
        connect(&session, &Session::started_over, this, [this] { expanded_.clear(); });
        (new Refresher(this, [this] { list_->refill([this] { fill(); }); }))->on(session, &Session::cursor_changed);
    }

private:
    void fill() {
        if (!session_.has_events())
            return graph_->hide();
        const Run& run = *session_.run();
        const std::vector<replay::ThreadStatus> statuses =
            replay::thread_statuses(run.trace, *run.lanes, session_.cursor());
        for (ThreadId thread = 0; thread < statuses.size(); ++thread)
            add_thread(run, thread, statuses[thread]);
        graph_->show_waits(run.trace, statuses);
        // Threads that only wait to be joined make a dull picture.
        graph_->setVisible(std::ranges::any_of(statuses, [&](const replay::ThreadStatus& status) {
            return status.phase == replay::ThreadStatus::Phase::Waiting &&
                   (run.trace.site(*status.at).kind != trace::Kind::Join ||
                    run.trace.outcome.verdict == trace::Verdict::Deadlock);
        }));
    }

    void add_thread(const Run& run, ThreadId thread, const replay::ThreadStatus& status) {
        const trace::Trace& trace = run.trace;
        QStringList locks;
        for (const EventIndex taken : status.locks)
            locks << to_qt(replay::variable_name(trace, taken));
        const auto latest = run.lanes->latest_of(thread, session_.cursor());
        QTreeWidgetItem* row =
            list_->add_row({to_qt(replay::thread_title(trace, thread)), locks.join(", "),
                            to_qt(replay::status_text(trace, *run.lanes, thread, status, session_.cursor()))},
                           [this, latest] { session_.set_cursor(latest.value_or(session_.cursor())); });
        if (trace.event(session_.cursor()).thread == thread)
            embolden(row);
        if (!status.at || status.phase == replay::ThreadStatus::Phase::Finished)
            return;
        for (trace::FrameId id = trace.site(*status.at).frame; id != 0 && row->childCount() < most_frames;
             id = trace.frames[id].caller) {
            const trace::Frame& frame = trace.frames[id];
            QTreeWidgetItem* level = list_->add_row(
                {to_qt(replay::printable(trace.strings[frame.function]) + "  " + replay::place_of(trace, frame))},
                [this, path = trace.strings[frame.file], line = frame.line] { source_.show_line(path, line); }, row);
            if (frame.library)
                level->setForeground(0, Theme().faint_ink);
        }
        if (expanded_.contains(static_cast<int>(thread)))
            row->setExpanded(true);
        for (int level = 0; level < row->childCount(); ++level)
            row->child(level)->setFirstColumnSpanned(true);
    }

    Session& session_;
    SourceView& source_;
    LinkList* list_ =
        new LinkList(QObject::tr("Threads"), {QObject::tr("Thread"), QObject::tr("Holds"), QObject::tr("State")});
    WaitGraph* graph_ = new WaitGraph;
    std::set<int> expanded_;
};

} // namespace

QWidget* make_threads_view(Workbench& bench, SourceView& source) {
    return new ThreadsView(bench.session, source);
}

} // namespace unravel::gui
