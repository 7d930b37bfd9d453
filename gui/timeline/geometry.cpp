#include "gui/timeline/geometry.hpp"

#include <algorithm>
#include <cmath>

namespace unravel::gui {
namespace {

constexpr double widest_column = 220;
constexpr double highest_row = 100;
/// Room after the last event, into which a section that was never left runs on.
constexpr double tail_columns = 1.5;
constexpr double tail_share = 0.03;

} // namespace

void Geometry::set_content(std::size_t columns, std::size_t rows, std::size_t pinned) {
    columns_ = columns;
    rows_ = rows;
    pinned_ = pinned;
    set_size(size_, header_width_);
}

void Geometry::set_size(QSizeF size, double header_width) {
    size_ = size;
    header_width_ = header_width;
    set_column(column_);
    scroll_to(first_);
    scroll_rows_to(row_scroll_);
}

void Geometry::set_column(double pixels) {
    const auto columns = static_cast<double>(columns_);
    const double whole_run = area().width() / std::max(columns + tail_columns, columns / (1 - tail_share));
    column_ = std::clamp(pixels, std::min(whole_run, comfortable_column), widest_column);
}

double Geometry::total_columns() const {
    return static_cast<double>(columns_) + std::max(tail_columns, tail_share * visible_columns());
}

void Geometry::zoom(double factor, double x) {
    const double fixed = position_at(x);
    set_column(column_ * factor);
    scroll_to(fixed - (x - area().left()) / column_);
}

void Geometry::scroll_to(double position) {
    first_ = std::clamp(position, 0.0, std::max(total_columns() - visible_columns(), 0.0));
}

void Geometry::scroll_rows_to(double pixels) {
    row_scroll_ = std::clamp(pixels, 0.0, std::max(rows_height() - area().height(), 0.0));
}

void Geometry::frame(std::size_t first, std::size_t last) {
    const double columns = static_cast<double>(last - first + 1);
    const double whole_run = area().width() / (static_cast<double>(columns_) + tail_columns);
    const double roomy = std::clamp(whole_run, comfortable_column, 2 * comfortable_column);
    set_column(std::min(area().width() / (columns * (1 + 2 * tail_share) + tail_columns + 1), roomy));
    scroll_to(static_cast<double>(first) + (columns + 1 - visible_columns()) / 2);
}

void Geometry::reveal_column(std::size_t column) {
    const double margin = std::min(std::max(1.0, tail_share * visible_columns()), (visible_columns() - 1) / 2);
    const auto position = static_cast<double>(column);
    scroll_to(std::max(std::min(first_, position - margin), position + 1 + margin - visible_columns()));
}

void Geometry::reveal_row(std::size_t row) {
    if (row < pinned())
        return;
    const double bottom = row_height() * static_cast<double>(row + 1);
    scroll_rows_to(
        std::min(std::max(row_scroll_, bottom - area().height()), row_height() * static_cast<double>(row - pinned())));
}

void Geometry::follow(const Geometry& leader, double offset) {
    header_width_ = leader.header_width_;
    column_ = leader.column_;
    first_ = leader.first_ + offset;
}

std::size_t Geometry::first_visible() const {
    return std::min(static_cast<std::size_t>(std::max(first_, 0.0)), columns_);
}

std::size_t Geometry::end_visible() const {
    return std::min(static_cast<std::size_t>(std::max(std::ceil(first_ + visible_columns()), 0.0)), columns_);
}

std::size_t Geometry::pinned() const {
    // One row's room stays for the rest.
    return std::min(pinned_, static_cast<std::size_t>(std::max(area().height() / row_height() - 1, 0.0)));
}

double Geometry::row_height() const {
    return std::floor(
        std::clamp(area().height() / static_cast<double>(std::max<std::size_t>(rows_, 1)), lowest_row, highest_row));
}

QRectF Geometry::area() const {
    return {header_width_, ruler_height, std::max(size_.width() - header_width_, 1.0),
            std::max(size_.height() - ruler_height, 1.0)};
}

QRectF Geometry::row(std::size_t number) const {
    const double top =
        ruler_height + row_height() * static_cast<double>(number) - (number < pinned() ? 0 : row_scroll_);
    return {area().left(), top, area().width(), row_height()};
}

QRectF Geometry::window_of(std::size_t row) const {
    return area().adjusted(0, row < pinned() ? 0 : row_height() * static_cast<double>(pinned()), 0, 0);
}

std::size_t Geometry::column_at(double x) const {
    return std::min(static_cast<std::size_t>(std::max(position_at(x), 0.0)), columns_ - 1);
}

std::size_t Geometry::gap_at(double x) const {
    return std::min(static_cast<std::size_t>(std::max(position_at(x) + 0.5, 0.0)), columns_);
}

std::optional<std::size_t> Geometry::row_at(double y) const {
    const double fixed = (y - ruler_height) / row_height();
    const double row = fixed < static_cast<double>(pinned()) ? fixed : fixed + row_scroll_ / row_height();
    if (y < ruler_height || row >= static_cast<double>(rows_))
        return std::nullopt;
    return static_cast<std::size_t>(row);
}

} // namespace unravel::gui
