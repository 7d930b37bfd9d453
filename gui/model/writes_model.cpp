#include "gui/model/writes_model.hpp"

#include "gui/model/text.hpp"
#include "gui/views/theme.hpp"
#include "replay/inspect/describe.hpp"

#include <QLocale>

namespace unravel::gui {

WritesModel::WritesModel(Session& session, QObject* parent) : QAbstractTableModel(parent), session_(session) {}

void WritesModel::show_variable(std::optional<int> row) {
    constexpr std::size_t reach = 5000;
    beginResetModel();
    variable_ = row;
    run_ = row ? session_.variant()->run : nullptr;
    events_ = row ? std::span(run_->details->variables.history(*row)) : std::span<const EventIndex>();
    const auto at = static_cast<std::size_t>(std::ptrdiff_t{row_at_cursor()} + 1);
    events_ = events_.first(std::min(events_.size(), at + reach)).subspan(at - std::min(at, reach));
    endResetModel();
}

int WritesModel::row_at_cursor() const {
    return static_cast<int>(std::ranges::upper_bound(events_, session_.cursor()) - events_.begin()) - 1;
}

int WritesModel::rowCount(const QModelIndex& parent) const {
    return parent.isValid() ? 0 : static_cast<int>(events_.size());
}

int WritesModel::columnCount(const QModelIndex& parent) const {
    return parent.isValid() ? 0 : 1;
}

QVariant WritesModel::data(const QModelIndex& index, int role) const {
    if (!index.isValid())
        return {};
    const EventIndex event = events_[index.row()];
    if (role == Qt::DisplayRole)
        return tr("%1  (%2, event %3)")
            .arg(to_qt(run_->details->variables.state_at(variable_.value_or(0), event).value),
                 to_qt(replay::thread_label(run_->trace.event(event).thread)),
                 QLocale().toString(static_cast<qulonglong>(event)));
    if (role == Qt::ToolTipRole)
        return tooltip_for(to_qt(replay::clause_of(run_->trace, event)));
    if (role == Qt::BackgroundRole && index.row() == row_at_cursor())
        return Theme().cursor_wash;
    return {};
}

QVariant WritesModel::headerData(int /*section*/, Qt::Orientation orientation, int role) const {
    if (role != Qt::DisplayRole || orientation != Qt::Horizontal)
        return {};
    return variable_ ? tr("History of %1").arg(to_qt(run_->details->variables.name(*variable_))) : tr("History");
}

} // namespace unravel::gui
