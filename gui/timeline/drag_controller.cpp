#include "gui/timeline/drag_controller.hpp"

#include "gui/model/text.hpp"

namespace unravel::gui {

namespace {

/// The part of a refusal that is not plain from the picture.
QString reason_in(const Error& refusal) {
    const QString message = to_qt(refusal.message);
    const QString marker = " because ";
    const qsizetype at = message.lastIndexOf(marker);
    return at < 0 ? message : message.mid(at + marker.size());
}

} // namespace

void DragController::pick_up(EventIndex event) {
    scene_.drag = Drag{event, scene_.columns.number_for(event)};
    judge_gaps();
}

void DragController::carry_to(std::size_t gap) {
    if (scene_.drag && std::exchange(scene_.drag->gap, gap) != gap)
        judge_gaps();
}

void DragController::carry_by(int gaps) {
    if (!scene_.drag)
        return;
    std::size_t gap = scene_.drag->gap + gaps;
    if (gap == scene_.columns.number_for(scene_.drag->event) + 1)
        gap += gaps;
    if (gap > scene_.columns.size())
        return;
    scene_.geometry.reveal_column(gap);
    carry_to(gap);
}

void DragController::judge_gaps() {
    constexpr double closest_gaps = 8;
    const Drag& drag = *scene_.drag;
    std::vector<std::size_t> gaps{drag.gap};
    const auto stride = static_cast<std::size_t>(std::max(closest_gaps / scene_.geometry.column(), 1.0));
    for (std::size_t gap = scene_.geometry.first_visible() / stride * stride; gap <= scene_.geometry.end_visible();
         gap += stride)
        gaps.push_back(gap);
    std::ranges::sort(gaps, {}, [&](std::size_t gap) { return std::max(gap, drag.gap) - std::min(gap, drag.gap); });
    std::vector<std::pair<std::size_t, replay::Move>> moves;
    for (const std::size_t gap : gaps)
        if (const auto move = drag.move_to(gap, scene_.columns); move && !drag.refusals.contains(gap))
            moves.emplace_back(gap, *move);
    judge_.start({}, [this, moves, run = scene_.run](const Worker::Link& link) -> Worker::Action {
        for (auto next = moves.begin(); next != moves.end() && link.control.stop_reason() == nullptr; ++next) {
            const auto order = replay::plan_move(run->trace, next->second);
            link.post([this, gap = next->first, refusal = order ? QString() : reason_in(order.error())] {
                if (scene_.drag)
                    scene_.drag->refusals[gap] = refusal;
                Q_EMIT changed();
            });
        }
        return [] {};
    });
    Q_EMIT changed();
}

void DragController::drop() {
    const auto move = scene_.drag ? scene_.drag->move_to(scene_.drag->gap, scene_.columns) : std::nullopt;
    cancel();
    if (move)
        lab_.reorder(*move);
}

bool DragController::cancel() {
    judge_.cancel();
    const bool had_one = std::exchange(scene_.drag, std::nullopt).has_value();
    Q_EMIT changed();
    return had_one;
}

bool DragController::is_refused() const {
    return scene_.drag && scene_.drag->refusals.contains(scene_.drag->gap) &&
           !scene_.drag->refusals.at(scene_.drag->gap).isEmpty();
}

} // namespace unravel::gui
