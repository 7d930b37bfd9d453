#pragma once

#include "gui/model/session.hpp"

#include <QAbstractTableModel>

namespace unravel::gui {

/// One variable's history: its first value, and every store to it.
class WritesModel : public QAbstractTableModel {
    Q_OBJECT

public:
    WritesModel(Session& session, QObject* parent);

    int rowCount(const QModelIndex& parent) const override;
    int columnCount(const QModelIndex& parent) const override;
    QVariant data(const QModelIndex& index, int role) const override;
    QVariant headerData(int section, Qt::Orientation orientation, int role) const override;

    /// By its row among the variables. A long history is cut to the part around the cursor.
    void show_variable(std::optional<int> row);
    std::optional<int> variable() const { return variable_; }
    EventIndex event_in(int row) const { return events_[row]; }
    /// The row that gives the value at the cursor, or -1.
    int row_at_cursor() const;

private:
    Session& session_;
    RunPointer run_;
    std::optional<int> variable_;
    std::span<const EventIndex> events_;
};

} // namespace unravel::gui
