#include "gui/model/variables_model.hpp"

#include "gui/model/text.hpp"
#include "gui/views/theme.hpp"
#include "replay/inspect/describe.hpp"

#include <QFont>

namespace unravel::gui {

/// A table's header takes memory and time for each row.
constexpr std::size_t most_variable_rows = 1'000'000;

VariablesModel::VariablesModel(Workbench& bench, QObject* parent) : QAbstractTableModel(parent), bench_(bench) {
    connect(&bench.session, &Session::variant_changed, this, &VariablesModel::reload);
    connect(&bench.session, &Session::details_changed, this, &VariablesModel::reload);
    connect(&bench.navigator, &Navigator::changed, this, &VariablesModel::refresh);
    connect(&bench.session, &Session::cursor_changed, this, [this] {
        if (cursor_ != bench_.session.cursor())
            previous_cursor_ = std::exchange(cursor_, bench_.session.cursor());
        refresh();
    });
}

void VariablesModel::reload() {
    const Variant* variant = bench_.session.variant();
    beginResetModel();
    details_ = variant != nullptr ? variant->run->details : nullptr;
    run_ = variant != nullptr ? variant->run : nullptr;
    cursor_ = bench_.session.cursor();
    previous_cursor_ = cursor_ - std::min<EventIndex>(cursor_, 1);
    endResetModel();
}

void VariablesModel::refresh() {
    if (const int rows = rowCount({}); rows > 0)
        Q_EMIT dataChanged(index(0, 0), index(rows - 1, ColumnCount - 1));
}

int VariablesModel::rowCount(const QModelIndex& parent) const {
    return parent.isValid() || !details_ ? 0
                                         : static_cast<int>(std::min(details_->variables.size(), most_variable_rows));
}

int VariablesModel::columnCount(const QModelIndex& parent) const {
    return parent.isValid() ? 0 : ColumnCount;
}

replay::VariableHistory::State VariablesModel::state_of(std::size_t row, EventIndex index) const {
    return details_->variables.state_at(row, index);
}

std::optional<EventIndex> VariablesModel::last_write(int row) const {
    return state_of(row, cursor_).last_change;
}

replay::Breakpoints::Variable VariablesModel::variable(int row) const {
    const auto [address, size] = details_->variables.range(row);
    return {address, size, details_->variables.name(row)};
}

std::optional<int> VariablesModel::row_of(EventIndex index) const {
    const auto row = rowCount({}) > 0 ? details_->variables.used_by(index) : std::nullopt;
    return row && *row < most_variable_rows ? std::optional(static_cast<int>(*row)) : std::nullopt;
}

bool VariablesModel::has_changed(int row) const {
    return state_of(row, cursor_).value != state_of(row, previous_cursor_).value;
}

QString VariablesModel::text_of(const QModelIndex& index) const {
    if (index.column() == Name) {
        const auto own = variable(index.row());
        return (bench_.navigator.breakpoints().variables.contains(own) ? QString::fromUtf8("● ") : QString()) +
               to_qt(own.name);
    }
    const auto state = state_of(index.row(), cursor_);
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
    if (role == Qt::BackgroundRole && index.column() == Value && has_changed(index.row()))
        return wash(Theme().cause, 110);
    if (role == Qt::BackgroundRole && state_of(index.row(), cursor_).touched)
        return Theme().cursor_wash;
    if (role == Qt::FontRole && has_changed(index.row()))
        return in_bold(QFont());
    return {};
}

QVariant VariablesModel::headerData(int section, Qt::Orientation orientation, int role) const {
    if (role != Qt::DisplayRole || orientation != Qt::Horizontal)
        return {};
    return section == Name ? tr("Variable") : section == Value ? tr("Value") : tr("Last written by");
}

} // namespace unravel::gui
