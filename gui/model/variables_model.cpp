#include "gui/model/variables_model.hpp"

#include "gui/model/text.hpp"
#include "gui/views/theme.hpp"
#include "replay/inspect/describe.hpp"

#include <QFont>

namespace unravel::gui {

VariablesModel::VariablesModel(Session& session) : session_(session) {
    connect(&session, &Session::variant_changed, this, [this] {
        beginResetModel();
        run_ = session_.variant()->run;
        endResetModel();
    });
    connect(&session, &Session::cursor_changed, this, [this] {
        if (const int rows = rowCount({}); rows > 0)
            Q_EMIT dataChanged(index(0, 0), index(rows - 1, ColumnCount - 1));
    });
}

int VariablesModel::rowCount(const QModelIndex& parent) const {
    return parent.isValid() || !run_ ? 0 : static_cast<int>(run_->variables.size());
}

int VariablesModel::columnCount(const QModelIndex& parent) const {
    return parent.isValid() ? 0 : ColumnCount;
}

replay::VariableHistory::State VariablesModel::state_of(int row) const {
    return run_->variables.state_at(static_cast<std::size_t>(row), std::min(session_.cursor(), run_->trace.size() - 1));
}

std::optional<EventIndex> VariablesModel::last_write(int row) const {
    return state_of(row).last_change;
}

QString VariablesModel::text_of(const QModelIndex& index) const {
    if (index.column() == Name)
        return to_qt(run_->variables.name(static_cast<std::size_t>(index.row())));
    const auto state = state_of(index.row());
    if (index.column() == Value)
        return state.value.empty() ? tr("not seen yet") : to_qt(state.value);
    if (!state.last_change)
        return {};
    const std::string place = replay::place_of(run_->trace, *state.last_change);
    return to_qt(replay::thread_label(run_->trace.event(*state.last_change).thread) + (place.empty() ? "" : ", ") +
                 place);
}

QVariant VariablesModel::data(const QModelIndex& index, int role) const {
    if (!index.isValid())
        return {};
    if (role == Qt::DisplayRole)
        return text_of(index);
    if (role == Qt::ToolTipRole)
        return tooltip_for(text_of(index));
    if (role == Qt::BackgroundRole && state_of(index.row()).touched)
        return Theme().cursor_wash;
    if (role == Qt::FontRole && last_write(index.row()) == session_.cursor()) {
        QFont font;
        font.setBold(true);
        return font;
    }
    return {};
}

QVariant VariablesModel::headerData(int section, Qt::Orientation orientation, int role) const {
    if (role != Qt::DisplayRole || orientation != Qt::Horizontal)
        return {};
    return section == Name ? tr("Variable") : section == Value ? tr("Value") : tr("Last written by");
}

} // namespace unravel::gui
