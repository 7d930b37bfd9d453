#include "gui/window/status_bar.hpp"

#include "gui/model/text.hpp"
#include "gui/views/refresher.hpp"
#include "gui/views/widgets.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/text.hpp"

#include <QProgressBar>
#include <QToolButton>

namespace unravel::gui {

QStatusBar* make_status_bar(Workbench& bench, QAction* cancel) {
    constexpr int notice_ms = 4000;
    constexpr int progress_steps = 1000;
    auto* bar = new QStatusBar;
    QLabel* status = plain_label();
    // A long sentence is cut off rather than widen the window.
    status->setSizePolicy(QSizePolicy::Ignored, QSizePolicy::Preferred);
    QLabel* counts = plain_label();
    auto* progress = new QProgressBar;
    progress->setAccessibleName(QObject::tr("Progress"));
    progress->setTextVisible(false);
    progress->setMaximumSize(140, bar->fontMetrics().height());
    auto* stop = new QToolButton;
    stop->setDefaultAction(cancel);
    stop->setMaximumHeight(bar->fontMetrics().height() + 4);
    counts->setMinimumHeight(stop->maximumHeight());
    bar->addWidget(status, 1);
    for (QWidget* part : std::initializer_list<QWidget*>{progress, stop, counts})
        bar->addPermanentWidget(part);

    Session& session = bench.session;
    const auto refresh = [=, &session] {
        const Worker& worker = session.worker();
        progress->setVisible(worker.is_busy());
        stop->setVisible(worker.is_busy());
        progress->setRange(0, worker.share_done() ? progress_steps : 0);
        progress->setValue(static_cast<int>(worker.share_done().value_or(0) * progress_steps));
        status->setText(worker.is_busy() || !session.has_events()
                            ? worker.activity()
                            : to_qt(replay::clause_of(session.run()->trace, session.cursor())));
        const trace::Outcome* outcome = session.run() != nullptr ? &session.run()->trace.outcome : nullptr;
        counts->setText(outcome == nullptr ? QString()
                                           : (session.analyst().is_busy() ? QObject::tr("Analysing: ") : QString()) +
                                                 to_qt(replay::counted(outcome->events, "event") + ", " +
                                                       replay::counted(outcome->preemptions, "preemption")));
    };
    (new Refresher(bar, refresh))
        ->on(session, &Session::cursor_changed)
        .on(session.worker(), &Worker::changed)
        .on(session.analyst(), &Worker::changed);
    QObject::connect(&bench.navigator, &Navigator::notice, bar,
                     [bar](const QString& text) { bar->showMessage(text, notice_ms); });
    QObject::connect(&session, &Session::cursor_changed, bar, &QStatusBar::clearMessage);
    return bar;
}

} // namespace unravel::gui
