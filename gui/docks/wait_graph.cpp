#include "gui/docks/wait_graph.hpp"

#include "gui/model/text.hpp"
#include "gui/timeline/markers.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/descriptor_waits.hpp"
#include "replay/inspect/variable_path.hpp"

#include <QPainter>
#include <cmath>
#include <numbers>

namespace unravel::gui {

namespace {

constexpr std::size_t most_nodes = 12;

bool waits_for_itself(const std::vector<replay::ThreadStatus>& statuses, ThreadId thread) {
    std::optional<ThreadId> link = statuses[thread].awaited;
    for (std::size_t length = 0; link && link != thread && length < statuses.size(); ++length)
        link = statuses[*link].awaited;
    return link == thread;
}

} // namespace

WaitGraph::WaitGraph() {
    setAccessibleName(tr("Wait-for graph"));
}

void WaitGraph::show_waits(const trace::Trace& trace, const std::vector<replay::ThreadStatus>& statuses) {
    // Following each chain puts neighbours side by side. Cycles come first, in case there is no room for all.
    std::vector<ThreadId> order;
    for (const bool cycles : {true, false})
        for (ThreadId thread = 0; thread < statuses.size() && order.size() < most_nodes; ++thread)
            if (statuses[thread].phase == replay::ThreadStatus::Phase::Waiting &&
                waits_for_itself(statuses, thread) == cycles)
                for (std::optional link = thread;
                     link && order.size() < most_nodes && std::ranges::count(order, *link) == 0;
                     link = statuses[*link].awaited)
                    order.push_back(*link);
    nodes_.clear();
    QStringList description;
    for (const ThreadId thread : order) {
        const replay::ThreadStatus& status = statuses[thread];
        Node node{.name = to_qt(replay::thread_label(thread)), .is_in_cycle = waits_for_itself(statuses, thread)};
        if (status.phase == replay::ThreadStatus::Phase::Waiting) {
            const std::string variable = trace::is_on_descriptor(trace.site(*status.at).kind)
                                             ? replay::awaited_descriptors(trace, *status.at)
                                             : replay::variable_name(trace, *status.at);
            node.wants = to_qt(variable.empty() ? replay::name_of(trace.site(*status.at).kind) : variable);
            description << tr("%1 waits for %2.")
                               .arg(node.name,
                                    status.awaited ? to_qt(replay::thread_label(*status.awaited)) : node.wants);
        }
        if (const auto awaited = std::ranges::find(order, status.awaited); awaited != order.end())
            node.awaited = awaited - order.begin();
        nodes_.push_back(node);
    }
    setAccessibleDescription(description.join(' '));
    update();
}

void WaitGraph::paintEvent(QPaintEvent* /*event*/) {
    constexpr double radius = 17;
    const Theme theme;
    QPainter painter(this);
    painter.fillRect(rect(), theme.paper);
    painter.setRenderHint(QPainter::Antialiasing);
    const double line = fontMetrics().height();
    const QRectF ring = QRectF(rect()).adjusted(radius + 26, radius + 5, -radius - 26, -radius - line - 2);
    const auto place_of = [&](std::size_t node) {
        const double angle = 2 * std::numbers::pi * static_cast<double>(node) / static_cast<double>(nodes_.size()) -
                             (nodes_.size() == 2 ? std::numbers::pi / 2 : 0);
        return ring.center() +
               (nodes_.size() == 1 ? QPointF()
                                   : QPointF(std::sin(angle) * ring.width() / 2, -std::cos(angle) * ring.height() / 2));
    };
    const auto label = [&](const QPointF& centre, const QString& text) {
        const QString shown = fontMetrics().elidedText(text, Qt::ElideMiddle, std::max(width() / 2 - 20, 60));
        QRectF box(0, 0, fontMetrics().horizontalAdvance(shown) + 4, line);
        box.moveCenter(centre);
        box.moveLeft(std::max(std::min(box.left(), width() - box.width()), 0.0));
        painter.fillRect(box, wash(theme.paper, 220));
        painter.setPen(theme.ink);
        painter.drawText(box, Qt::AlignCenter, shown);
    };
    const auto is_mutual = [&](std::size_t node) {
        return nodes_[node].awaited && nodes_[*nodes_[node].awaited].awaited == node;
    };
    constexpr double bend = 34;
    for (std::size_t node = 0; node < nodes_.size(); ++node) {
        const Node& own = nodes_[node];
        painter.setPen(QPen(own.is_in_cycle ? theme.bad : theme.faint_ink, own.is_in_cycle ? 2.2 : 1.2));
        if (own.awaited && own.awaited != node)
            draw_arrow(painter, place_of(node), place_of(*own.awaited), radius + 2, is_mutual(node) ? bend : 0);
        painter.setBrush(own.is_in_cycle ? wash(theme.bad) : theme.stripe);
        painter.drawEllipse(place_of(node), radius, radius);
        painter.setPen(theme.ink);
        painter.drawText(QRectF(place_of(node) - QPointF(30, line), QSizeF(60, 2 * line)), Qt::AlignCenter, own.name);
    }
    for (std::size_t node = 0; node < nodes_.size(); ++node) {
        const Node& own = nodes_[node];
        if (own.wants.isEmpty())
            continue;
        const QLineF edge(place_of(node), place_of(own.awaited.value_or(node)));
        if (edge.length() == 0)
            label(place_of(node) + QPointF(0, radius + line / 2 + 1), own.wants);
        else
            label(edge.center() + (is_mutual(node) ? bend * 0.6 : 0) * QPointF(edge.dy(), -edge.dx()) / edge.length(),
                  own.wants);
    }
}

} // namespace unravel::gui
