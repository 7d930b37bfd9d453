#pragma once

#include "gui/model/run.hpp"

#include <QRectF>

namespace unravel::gui {

/// Where things are in a timeline. Column i reaches from position i to i + 1. The rows that are pinned do not scroll.
class Geometry {
public:
    static constexpr double ruler_height = 22;
    /// A column this wide has room for its label.
    static constexpr double comfortable_column = 64;
    static constexpr double lowest_row = 38;

    void set_content(std::size_t columns, std::size_t rows, std::size_t pinned);
    void set_size(QSizeF size, double header_width);

    /// Keeps what is at `x` in its place.
    void zoom(double factor, double x);
    void pan(double pixels) { scroll_to(first_ + pixels / column_); }
    void scroll_to(double position);
    void scroll_rows_to(double pixels);
    /// Shows these columns, and those around them if there is room.
    void frame(std::size_t first, std::size_t last);
    /// These two scroll no further than it takes.
    void reveal_column(std::size_t column);
    void reveal_row(std::size_t row);
    /// Takes another's zoom, and its position plus `offset`, even where that shows nothing.
    void follow(const Geometry& leader, double offset);

    double column() const { return column_; }
    double first() const { return first_; }
    double visible_columns() const { return area().width() / column_; }
    double total_columns() const;
    /// The columns in view are [first_visible, end_visible).
    std::size_t first_visible() const;
    std::size_t end_visible() const;

    std::size_t pinned() const;
    double row_height() const;
    double row_scroll() const { return row_scroll_; }
    double rows_height() const { return row_height() * static_cast<double>(rows_); }

    /// The part right of the threads' names and under the ruler.
    QRectF area() const;
    QRectF row(std::size_t number) const;
    /// The part of `area` in which that row shows.
    QRectF window_of(std::size_t row) const;
    double left_of(std::size_t column) const {
        return area().left() + (static_cast<double>(column) - first_) * column_;
    }
    double position_at(double x) const { return first_ + (x - area().left()) / column_; }
    /// The nearest column. There must be one.
    std::size_t column_at(double x) const;
    /// The nearest gap: gap i is right before column i.
    std::size_t gap_at(double x) const;
    std::optional<std::size_t> row_at(double y) const;

private:
    void set_column(double pixels);

    std::size_t columns_ = 0;
    std::size_t rows_ = 0;
    std::size_t pinned_ = 0;
    QSizeF size_{800, 300};
    double header_width_ = 0;
    double first_ = 0;
    double column_ = comfortable_column;
    double row_scroll_ = 0;
};

} // namespace unravel::gui
