#pragma once

#include "gui/model/workbench.hpp"

#include <QAbstractTableModel>

namespace unravel::gui {

/// Every shared variable, with its value in memory just after the event at the cursor.
class VariablesModel : public QAbstractTableModel {
    Q_OBJECT

public:
    enum Column : std::uint8_t { Name, Value, LastWrite, ColumnCount };

    VariablesModel(Workbench& bench, QObject* parent);

    int rowCount(const QModelIndex& parent) const override;
    int columnCount(const QModelIndex& parent) const override;
    QVariant data(const QModelIndex& index, int role) const override;
    QVariant headerData(int section, Qt::Orientation orientation, int role) const override;

    std::optional<EventIndex> last_write(int row) const;
    replay::Breakpoints::Variable variable(int row) const;
    /// The variable that an event is about.
    std::optional<int> row_of(EventIndex index) const;

private:
    void reload();
    void refresh();
    replay::VariableHistory::State state_of(std::size_t row, EventIndex index) const;
    QString text_of(const QModelIndex& index) const;
    bool has_changed(int row) const;

    Workbench& bench_;
    // Its own references, since the old rows must stay valid until the reset is announced.
    RunPointer run_;
    std::shared_ptr<const Details> details_;
    EventIndex cursor_ = 0;
    EventIndex previous_cursor_ = 0;
};

} // namespace unravel::gui
