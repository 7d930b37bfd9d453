#include "gui/views/link_list.hpp"

#include "gui/model/text.hpp"
#include "gui/views/theme.hpp"

#include <QHeaderView>
#include <QKeyEvent>
#include <QPainter>
#include <QScrollBar>
#include <QStyledItemDelegate>

namespace unravel::gui {

namespace {

/// A tree asks for a row's height without saying how wide the column is.
class WrappingDelegate : public QStyledItemDelegate {
public:
    explicit WrappingDelegate(QTreeView* view) : QStyledItemDelegate(view), view_(view) {}

    QSize sizeHint(const QStyleOptionViewItem& option, const QModelIndex& index) const override {
        QStyleOptionViewItem narrow = option;
        narrow.rect = {0, 0, view_->columnWidth(index.column()), view_->height()};
        return QStyledItemDelegate::sizeHint(narrow, index).grownBy({0, 2, 0, 2});
    }

private:
    const QTreeView* view_;
};

} // namespace

LinkList::LinkList(const QString& name, const QStringList& columns) {
    setAccessibleName(name);
    setFrameShape(QFrame::NoFrame);
    setHeaderLabels(columns);
    setUniformRowHeights(true);
    setRootIsDecorated(false);
    setIndentation(14);
    setHorizontalScrollMode(ScrollPerPixel);
    header()->setMinimumSectionSize(20);
    header()->setStretchLastSection(false);
    header()->setResizeContentsPrecision(50);
}

void LinkList::refill(const std::function<void()>& fill) {
    const int scroll = verticalScrollBar()->value();
    const int current = currentIndex().parent().isValid() ? currentIndex().parent().row() : currentIndex().row();
    clear();
    links_.clear();
    fill();
    for (int column = 0; column + 1 < columnCount(); ++column)
        resizeColumnToContents(column);
    fit_last_column();
    if (hasFocus())
        setCurrentItem(topLevelItem(current), 0, QItemSelectionModel::NoUpdate);
    doItemsLayout();
    verticalScrollBar()->setValue(scroll);
}

QTreeWidgetItem* LinkList::add_row(const QStringList& cells, std::function<void()> follow, QTreeWidgetItem* parent) {
    auto* row = new QTreeWidgetItem(cells);
    const QString tip = tooltip_for(cells.join('\n').trimmed());
    for (int column = 0; column < cells.size(); ++column)
        row->setToolTip(column, tip);
    (parent != nullptr ? parent : invisibleRootItem())->addChild(row);
    if (follow)
        links_[row] = std::move(follow);
    return row;
}

void LinkList::set_placeholder(const QString& text) {
    placeholder_ = text;
    setAccessibleDescription(text);
    viewport()->update();
}

void LinkList::wrap_last_column() {
    setUniformRowHeights(false);
    setWordWrap(true);
    setVerticalScrollMode(ScrollPerPixel);
    setItemDelegateForColumn(columnCount() - 1, new WrappingDelegate(this));
}

void LinkList::follow(const QTreeWidgetItem* row) {
    // Following it may refill the list, which must not happen under the view's own handler.
    if (const auto link = links_.find(row); link != links_.end())
        QMetaObject::invokeMethod(this, link->second, Qt::QueuedConnection);
}

void LinkList::fit_last_column() {
    const int last = columnCount() - 1;
    const int least = wordWrap() ? 16 * fontMetrics().averageCharWidth() : sizeHintForColumn(last);
    setColumnWidth(last, std::max(least, viewport()->width() - header()->sectionPosition(last)));
    if (wordWrap())
        scheduleDelayedItemsLayout();
}

void LinkList::resizeEvent(QResizeEvent* event) {
    QTreeWidget::resizeEvent(event);
    fit_last_column();
}

void LinkList::paintEvent(QPaintEvent* event) {
    QTreeWidget::paintEvent(event);
    if (topLevelItemCount() != 0)
        return;
    QPainter painter(viewport());
    painter.setPen(Theme().faint_ink);
    painter.drawText(viewport()->rect().adjusted(8, 6, -8, 0), Qt::TextWordWrap, placeholder_);
}

void LinkList::mouseReleaseEvent(QMouseEvent* event) {
    QTreeWidget::mouseReleaseEvent(event);
    // The right button opens a menu, and the space before a row's text opens its children.
    if (QTreeWidgetItem* row = itemAt(event->pos());
        event->button() == Qt::LeftButton && row != nullptr && event->pos().x() >= visualItemRect(row).left())
        follow(row);
}

void LinkList::keyPressEvent(QKeyEvent* event) {
    if (event->key() == Qt::Key_Return || event->key() == Qt::Key_Enter)
        follow(currentItem());
    else
        QTreeWidget::keyPressEvent(event);
}

void embolden(QTreeWidgetItem* row) {
    for (int column = 0; column < row->columnCount(); ++column)
        row->setFont(column, in_bold(row->font(column)));
}

} // namespace unravel::gui
