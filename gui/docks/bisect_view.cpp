#include "gui/docks/docks.hpp"
#include "gui/model/text.hpp"
#include "gui/views/refresher.hpp"
#include "gui/views/theme.hpp"
#include "gui/views/widgets.hpp"
#include "replay/inspect/text.hpp"

#include <QPainter>

namespace unravel::gui {

namespace {

using Probe = replay::BisectProgress;

/// It looks for a shorter failure, and not for the cause.
bool reduces(const Probe& probe) {
    return probe.phase == Probe::Phase::Reducing || probe.phase == Probe::Phase::Proving;
}

/// One column for each probe, in order. Its mark at the top says how it ended, and its bar is the window of events
/// that was still in question.
class ProbeChart : public QWidget {
public:
    explicit ProbeChart(const Lab& lab) : probes_(lab.probes()) { setAccessibleName(QObject::tr("Probes")); }

    QSize minimumSizeHint() const override { return {100, 60}; }

protected:
    void paintEvent(QPaintEvent* /*event*/) override {
        constexpr double strip = 22;
        const Theme theme;
        QPainter painter(this);
        painter.fillRect(rect(), theme.paper);
        if (probes_.empty())
            return;
        const std::vector<double> edges = column_edges();
        const QRectF chart = QRectF(rect()).adjusted(0, strip + 6, 0, -4);
        for (std::size_t number = 0; number < probes_.size(); ++number) {
            const Probe& probe = probes_[number];
            const double width = std::max(edges[number + 1] - edges[number] - 1, 1.0);
            // Passes point up and failures down, for those who cannot tell the colours apart.
            const bool passes = probe.answer == Probe::Answer::Passes;
            const QColor colour = passes                                 ? theme.good
                                  : probe.answer == Probe::Answer::Fails ? theme.bad
                                                                         : theme.faint_ink;
            painter.fillRect(probe.answer == Probe::Answer::Neither
                                 ? QRectF(edges[number], strip / 2, width, 4)
                                 : QRectF(edges[number], 2 + (passes ? 0 : strip / 2), width, strip / 2),
                             colour);
            const auto y_of = [&](std::uint64_t event) {
                const auto longest = std::max<std::uint64_t>(reduces(probe) ? probes_.front().events : probe.events, 1);
                return chart.top() +
                       chart.height() * std::min(static_cast<double>(event) / static_cast<double>(longest), 1.0);
            };
            painter.fillRect(QRectF(edges[number], y_of(probe.window_first), width,
                                    std::max(y_of(probe.window_end) - y_of(probe.window_first), 2.0)),
                             probe.phase == Probe::Phase::Swapping ? theme.cause
                                                                   : wash(theme.read, reduces(probe) ? 70 : 190));
        }
    }

private:
    /// Reducing takes most of the probes, and gets at most half of the room.
    std::vector<double> column_edges() const {
        constexpr double widest = 16;
        const auto reducing = static_cast<double>(std::ranges::count_if(probes_, reduces));
        const double later = static_cast<double>(probes_.size()) - reducing;
        const double room = width() - 8.0;
        const double late_width = std::min(widest, room / 2 / std::max(later, 1.0));
        const double early_width = std::min(widest, (room - later * late_width) / std::max(reducing, 1.0));
        std::vector<double> edges{4};
        for (const Probe& probe : probes_)
            edges.push_back(edges.back() + (reduces(probe) ? early_width : late_width));
        return edges;
    }

    const std::vector<Probe>& probes_;
};

QString probes_text(const std::vector<Probe>& probes) {
    if (probes.empty())
        return QObject::tr("Press Bisect (Ctrl+B) to reduce the failure and find the two events that decide it.");
    const Probe& last = probes.back();
    const auto count = [&](Probe::Answer answer) { return std::ranges::count(probes, answer, &Probe::answer); };
    return QObject::tr("%1: %2 passed (up), %3 failed (down). Down to %4, and a window of %5, from %6.")
        .arg(to_qt(replay::counted(probes.size(), "probe")))
        .arg(count(Probe::Answer::Passes))
        .arg(count(Probe::Answer::Fails))
        .arg(to_qt(replay::counted(last.preemptions, "preemption")),
             to_qt(replay::counted(last.window_end - std::min(last.window_first, last.window_end), "event")))
        .arg(probes.front().events);
}

} // namespace

QWidget* make_bisect_view(Workbench& bench) {
    auto* view = new QWidget;
    QLabel* text = paragraph_label();
    text->setAccessibleName(QObject::tr("Progress of the bisection"));
    auto* chart = new ProbeChart(bench.lab);
    QVBoxLayout* column = stack_in(view);
    column->addWidget(text);
    column->addWidget(chart, 1);
    const auto refresh = [=, &bench] {
        text->setText(probes_text(bench.lab.probes()));
        chart->update();
    };
    (new Refresher(view, refresh))->on(bench.lab, &Lab::probes_changed);
    return view;
}

} // namespace unravel::gui
