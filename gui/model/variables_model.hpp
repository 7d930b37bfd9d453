#pragma once

#include "gui/model/session.hpp"

#include <QAbstractTableModel>

namespace unravel::gui {

/// Every shared variable, with its value just after the event at the cursor.
class VariablesModel : public QAbstractTableModel {
    Q_OBJECT

public:
    enum Column : std::uint8_t { Name, Value, LastWrite, ColumnCount };

    explicit VariablesModel(Session& session);

    int rowCount(const QModelIndex& parent) const override;
    int columnCount(const QModelIndex& parent) const override;
    QVariant data(const QModelIndex& index, int role) const override;
    QVariant headerData(int section, Qt::Orientation orientation, int role) const override;

    std::optional<EventIndex> last_write(int row) const;

private:
    replay::VariableHistory::State state_of(int row) const;
    QString text_of(const QModelIndex& index) const;

    Session& session_;
    RunPointer run_; ///< Its own reference, since the old rows must stay valid until the reset is announced.
};

} // namespace unravel::gui
