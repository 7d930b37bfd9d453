#pragma once

#include "gui/model/workbench.hpp"

#include <QAbstractTableModel>

namespace unravel::gui {

/// The events that pass the lens and a filter, with one column for each thread. Of a long run it has a window around
/// the cursor, because a table's header takes memory and time for each row.
class EventsModel : public QAbstractTableModel {
    Q_OBJECT

public:
    static constexpr std::size_t window_size = 20'000;

    struct Filter {
        std::string text; ///< See replay::EventQuery.
        std::optional<replay::Family> family;
    };

    EventsModel(Workbench& bench, QObject* parent);

    int rowCount(const QModelIndex& parent) const override;
    int columnCount(const QModelIndex& parent) const override;
    QVariant data(const QModelIndex& index, int role) const override;
    QVariant headerData(int section, Qt::Orientation orientation, int role) const override;

    void set_filter(Filter filter);
    const replay::Selection& matches() const { return rows_; }
    EventIndex event_in(int row) const { return rows_.event(first_ + static_cast<std::size_t>(row)); }
    /// The cell of the event at the cursor, or of the last one before it that passes.
    QModelIndex cursor_cell() const;

private:
    void reload();
    void follow_cursor();
    void centre_window();
    QString text_of(EventIndex event, int column) const;

    Workbench& bench_;
    RunPointer run_;
    Filter filter_;
    replay::Selection rows_;
    std::vector<ThreadId> threads_; ///< The column after them has the place.
    std::size_t first_ = 0;
};

} // namespace unravel::gui
