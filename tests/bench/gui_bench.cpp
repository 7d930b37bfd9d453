// Times the real window, and prints one JSON object. Usage: unravel_gui_bench HUGE_TRACE BROKEN_LOCK_TRACE
#include "gui/window/main_window.hpp"

#include <QApplication>
#include <QElapsedTimer>
#include <random>
#include <sys/resource.h>

namespace {

using namespace unravel;

double milliseconds_of(const std::function<void()>& work) {
    QElapsedTimer timer;
    timer.start();
    work();
    return static_cast<double>(timer.nsecsElapsed()) / 1e6;
}

/// The 95th percentile.
double slow_end_of(const std::function<void()>& prepare, const std::function<void()>& work) {
    std::array<double, 40> times{};
    for (double& time : times) {
        prepare();
        time = milliseconds_of(work);
    }
    std::ranges::sort(times);
    return times[times.size() * 95 / 100 - 1];
}

void wait_for(const gui::Worker& worker) {
    while (worker.is_busy())
        QApplication::processEvents(QEventLoop::WaitForMoreEvents);
}

} // namespace

int main(int count, char** arguments) {
    const QApplication application(count, arguments);
    std::optional<gui::MainWindow> window;
    if (count != 3)
        return 2;
    const auto open = [&](const char* path) {
        window.emplace(false);
        window->bench().session.open(path);
        window->show();
        wait_for(window->bench().session.worker());
        QApplication::processEvents();
        window->repaint();
    };
    const double first_picture = milliseconds_of([&] { open(arguments[1]); });
    gui::Session& session = window->bench().session;
    if (!session.has_events())
        return 2;
    wait_for(session.analyst());
    const std::size_t events = session.run()->trace.size();

    auto& timeline = *window->findChild<gui::TimelineView*>();
    std::mt19937_64 dice(1);
    double frame = 0;
    timeline.show_everything();
    for (double column = 0; column != timeline.scene().geometry.column(); timeline.zoom(2)) {
        column = timeline.scene().geometry.column();
        frame = std::max(
            frame,
            slow_end_of([&] { timeline.centre_on(static_cast<double>(dice() % timeline.scene().columns.size())); },
                        [&] { timeline.viewport()->repaint(); }));
    }
    timeline.focus_cursor();
    double jump = 0;
    for (QDockWidget* dock : window->findChildren<QDockWidget*>()) {
        dock->raise();
        jump = std::max(jump, slow_end_of([] { QApplication::processEvents(); },
                                          [&] {
                                              session.set_cursor(dice() % events);
                                              window->repaint();
                                          }));
    }
    rusage usage{};
    ::getrusage(RUSAGE_SELF, &usage);

    open(arguments[2]);
    gui::Workbench& bench = window->bench();
    const trace::Cause pair = bench.session.variant()->pair.value();
    const double reorder = slow_end_of([&] { bench.session.go_to(0); },
                                       [&] {
                                           bench.lab.reorder({pair.second, replay::Move::Side::Before, pair.first});
                                           wait_for(bench.session.worker());
                                           window->repaint();
                                       });
    fmt::print(
        "{{\"events\": {}, \"first_picture\": {}, \"memory\": {}, \"frame\": {}, \"jump\": {}, \"reorder\": {}}}\n",
        events, first_picture, usage.ru_maxrss / 1024, frame, jump, reorder);
    return bench.session.can_undo() ? 0 : 1;
}
