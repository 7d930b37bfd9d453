#include "gui/timeline/geometry.hpp"

#include <algorithm>
#include <cmath>

namespace unravel::gui {
namespace {

constexpr double widest_column = 220;
constexpr double lowest_lane = 30;
constexpr double highest_lane = 84;
/// Room after the last event, into which a section that was never left runs on.
constexpr double tail_columns = 1.5;
constexpr double tail_share = 0.03;

} // namespace

void Geometry::set_content(std::size_t events, std::size_t lanes) {
    events_ = events;
    lanes_ = lanes;
    set_size(size_, header_width_);
}

void Geometry::set_size(QSizeF size, double header_width) {
    size_ = size;
    header_width_ = header_width;
    set_column(column_);
    scroll_to(first_);
    scroll_lanes_to(lane_scroll_);
}

void Geometry::set_column(double pixels) {
    const auto events = static_cast<double>(events_);
    const double whole_run = area().width() / std::max(events + tail_columns, events / (1 - tail_share));
    column_ = std::clamp(pixels, std::min(whole_run, comfortable_column), widest_column);
}

double Geometry::total_columns() const {
    return static_cast<double>(events_) + std::max(tail_columns, tail_share * visible_columns());
}

void Geometry::zoom(double factor, double x) {
    const double fixed = position_at(x);
    set_column(column_ * factor);
    scroll_to(fixed - (x - area().left()) / column_);
}

void Geometry::scroll_to(double position) {
    first_ = std::clamp(position, 0.0, std::max(total_columns() - visible_columns(), 0.0));
}

void Geometry::scroll_lanes_to(double pixels) {
    lane_scroll_ = std::clamp(pixels, 0.0, std::max(lanes_height() - area().height(), 0.0));
}

void Geometry::frame(EventIndex first, EventIndex last) {
    const double columns = static_cast<double>(last - first + 1);
    const double whole_run = area().width() / (static_cast<double>(events_) + tail_columns);
    const double roomy = std::clamp(whole_run, comfortable_column, 2 * comfortable_column);
    set_column(std::min(area().width() / (columns * (1 + 2 * tail_share) + tail_columns + 1), roomy));
    scroll_to(static_cast<double>(first) + (columns + 1 - visible_columns()) / 2);
}

void Geometry::reveal(EventIndex index, ThreadId thread) {
    const double margin = std::min(std::max(1.0, tail_share * visible_columns()), (visible_columns() - 1) / 2);
    const auto position = static_cast<double>(index);
    scroll_to(std::max(std::min(first_, position - margin), position + 1 + margin - visible_columns()));
    const double top = lane_height() * thread;
    scroll_lanes_to(std::min(std::max(lane_scroll_, top + lane_height() - area().height()), top));
}

EventIndex Geometry::end_visible() const {
    return std::min(static_cast<EventIndex>(std::ceil(first_ + visible_columns())), events_);
}

double Geometry::lane_height() const {
    return std::floor(
        std::clamp(area().height() / static_cast<double>(std::max<std::size_t>(lanes_, 1)), lowest_lane, highest_lane));
}

QRectF Geometry::area() const {
    return {header_width_, ruler_height, std::max(size_.width() - header_width_, 1.0),
            std::max(size_.height() - ruler_height, 1.0)};
}

QRectF Geometry::lane(ThreadId thread) const {
    return {area().left(), ruler_height + lane_height() * thread - lane_scroll_, area().width(), lane_height()};
}

QPointF Geometry::centre_of(EventIndex index, ThreadId thread) const {
    return {left_of(index) + column_ / 2, lane(thread).center().y()};
}

EventIndex Geometry::event_at(double x) const {
    return std::min(static_cast<EventIndex>(std::max(position_at(x), 0.0)), events_ - 1);
}

EventIndex Geometry::gap_at(double x) const {
    return std::min(static_cast<EventIndex>(std::max(position_at(x) + 0.5, 0.0)), events_);
}

std::optional<ThreadId> Geometry::lane_at(double y) const {
    const double lane = (y - ruler_height + lane_scroll_) / lane_height();
    if (y < ruler_height || lane >= static_cast<double>(lanes_))
        return std::nullopt;
    return static_cast<ThreadId>(lane);
}

} // namespace unravel::gui
