#include "gui/timeline/scene.hpp"

#include <algorithm>

namespace unravel::gui {

std::optional<replay::Move> Drag::move_to(std::size_t target, const replay::Selection& columns) const {
    using Side = replay::Move::Side;
    const std::size_t own = columns.number_for(event);
    if (target == own || target == own + 1)
        return std::nullopt;
    if (target < own)
        return replay::Move{event, Side::Before, columns.event(target)};
    // Going past a folded loop is going past all its iterations.
    const EventIndex before = columns.event(target - 1);
    const replay::Fold* loop = columns.loop_at(before);
    return replay::Move{
        event, Side::After,
        loop != nullptr && before + 1 == loop->first + loop->length && event < loop->first ? loop->end() - 1 : before};
}

void Scene::show(const Variant& shown, const Lens& lens) {
    run = shown.run;
    columns = lens.selection_of(*run);
    rows = lens.lanes_of(*run);
    rows_by_thread.assign(run->lanes->size(), rows.size());
    for (std::size_t row = 0; row < rows.size(); ++row)
        rows_by_thread[rows[row]] = row;
    geometry.set_content(
        columns.size(), rows.size(),
        static_cast<std::size_t>(std::ranges::count_if(rows, [&](ThreadId thread) { return lens.is_pinned(thread); })));
    pair = shown.pair;
    parting = shown.comparison ? shown.comparison->parting : std::nullopt;
    changed = shown.comparison ? shown.comparison->changed : shown.changed;
    marks = shown.marks;
    cursor = hovered = std::nullopt;
    drag.reset();
}

std::optional<std::size_t> Scene::row_of(ThreadId thread) const {
    return rows_by_thread[thread] < rows.size() ? std::optional(rows_by_thread[thread]) : std::nullopt;
}

QPointF Scene::centre_of(EventIndex index) const {
    const std::size_t row = rows_by_thread[trace().event(index).thread];
    const QRectF window = geometry.window_of(row);
    const QRectF lane = geometry.row(row);
    // A low lane has its labels above the markers only.
    const double y = lane.center().y() + std::max(0.0, 56 - lane.height()) / 3;
    // Kept near the view, since Qt draws nothing for coordinates in the billions.
    return {std::clamp(left_of(index) + geometry.column() / 2, window.left() - 1e4, window.right() + 1e4),
            std::clamp(y, window.top(), std::max(window.top(), window.bottom()))};
}

std::optional<EventIndex> Scene::event_under(QPointF point) const {
    constexpr double grab_distance = 8;
    const auto row = geometry.row_at(point.y());
    if (is_empty() || !row || point.x() < geometry.area().left())
        return std::nullopt;
    const auto distance = [&](EventIndex index) { return std::abs(centre_of(index).x() - point.x()); };
    const auto& events = (*run->lanes)[rows[*row]].events;
    auto nearest = std::ranges::lower_bound(events, columns.event(geometry.column_at(point.x())));
    if (nearest != events.begin() && (nearest == events.end() || distance(*std::prev(nearest)) < distance(*nearest)))
        --nearest;
    if (nearest == events.end() || distance(*nearest) > std::max(geometry.column() / 2, grab_distance))
        return std::nullopt;
    const EventIndex shown = columns.event(columns.number_for(*nearest));
    return trace().event(shown).thread == rows[*row] ? std::optional(shown) : std::nullopt;
}

} // namespace unravel::gui
