#include "gui/model/events_model.hpp"

#include "gui/model/text.hpp"
#include "gui/views/theme.hpp"
#include "replay/inspect/describe.hpp"

#include <QFont>

namespace unravel::gui {

EventsModel::EventsModel(Workbench& bench, QObject* parent) : QAbstractTableModel(parent), bench_(bench) {
    connect(&bench.session, &Session::variant_changed, this, &EventsModel::reload);
    connect(&bench.lens, &Lens::changed, this, &EventsModel::reload);
    connect(&bench.session, &Session::cursor_changed, this, &EventsModel::follow_cursor);
}

void EventsModel::set_filter(Filter filter) {
    filter_ = std::move(filter);
    reload();
}

void EventsModel::reload() {
    beginResetModel();
    run_ = bench_.session.variant() != nullptr ? bench_.session.variant()->run : nullptr;
    rows_ = bench_.lens.selection();
    threads_ = run_ ? bench_.lens.lanes_of(*run_) : std::vector<ThreadId>();
    if (run_ && (!filter_.text.empty() || filter_.family)) {
        replay::EventQuery query(run_->trace, filter_.text);
        rows_ = rows_.filtered([&](EventIndex index) {
            return (!filter_.family || replay::family_of(run_->trace.site(index).kind) == filter_.family) &&
                   query.matches(index);
        });
    }
    centre_window();
    endResetModel();
}

void EventsModel::centre_window() {
    const std::size_t at = rows_.number_for(bench_.session.cursor());
    first_ = std::min(at - std::min(at, window_size / 2), rows_.size() - std::min(rows_.size(), window_size));
}

void EventsModel::follow_cursor() {
    constexpr std::size_t margin = window_size / 10;
    const std::size_t at = rows_.number_for(bench_.session.cursor());
    if ((first_ > 0 && at < first_ + margin) ||
        (first_ + window_size < rows_.size() && at + margin >= first_ + window_size)) {
        beginResetModel();
        centre_window();
        endResetModel();
    } else if (rowCount({}) > 0) {
        Q_EMIT dataChanged(index(0, 0), index(rowCount({}) - 1, columnCount({}) - 1), {Qt::BackgroundRole});
    }
}

QModelIndex EventsModel::cursor_cell() const {
    if (rows_.size() == 0)
        return {};
    const int row = static_cast<int>(rows_.number_for(bench_.session.cursor()) - first_);
    return index(
        row, static_cast<int>(std::ranges::find(threads_, run_->trace.event(event_in(row)).thread) - threads_.begin()));
}

int EventsModel::rowCount(const QModelIndex& parent) const {
    return parent.isValid() ? 0 : static_cast<int>(std::min(rows_.size(), window_size));
}

int EventsModel::columnCount(const QModelIndex& parent) const {
    return parent.isValid() ? 0 : static_cast<int>(threads_.size()) + 1;
}

QString EventsModel::text_of(EventIndex event, int column) const {
    if (static_cast<std::size_t>(column) == threads_.size())
        return to_qt(replay::place_of(run_->trace, event));
    if (threads_[column] != run_->trace.event(event).thread)
        return {};
    const replay::Fold* loop = rows_.loop_at(event);
    return to_qt(replay::label_of(run_->trace, event)) +
           (loop != nullptr ? QString::fromUtf8("  ×%L1").arg(loop->repeats) : QString());
}

QVariant EventsModel::data(const QModelIndex& index, int role) const {
    if (!index.isValid() || bench_.session.variant() == nullptr)
        return {};
    const EventIndex event = event_in(index.row());
    const Variant& variant = *bench_.session.variant();
    const bool is_deciding =
        variant.run == run_ && variant.pair && (variant.pair->first == event || variant.pair->second == event);
    if (role == Qt::DisplayRole)
        return text_of(event, index.column());
    if (role == Qt::ToolTipRole)
        return tooltip_for(to_qt(replay::clause_of(run_->trace, event)));
    if (role == Qt::FontRole && is_deciding)
        return in_bold(QFont());
    if (role == Qt::BackgroundRole && is_deciding && !text_of(event, index.column()).isEmpty())
        return wash(Theme().cause, 90);
    if (role == Qt::BackgroundRole && event == variant.cursor)
        return Theme().cursor_wash;
    return {};
}

QVariant EventsModel::headerData(int section, Qt::Orientation orientation, int role) const {
    if (role != Qt::DisplayRole)
        return {};
    if (orientation == Qt::Vertical)
        return QString("%L1").arg(event_in(section));
    return static_cast<std::size_t>(section) < threads_.size()
               ? to_qt(replay::thread_title(run_->trace, threads_[section]))
               : tr("Line");
}

} // namespace unravel::gui
