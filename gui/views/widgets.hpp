// Plain widgets, set up as every view wants them.
#pragma once

#include <QBoxLayout>
#include <QHeaderView>
#include <QLabel>
#include <QTableView>

namespace unravel::gui {

/// Its text may come from a stranger, so it is never taken for markup.
inline QLabel* plain_label(const QString& text = {}) {
    auto* label = new QLabel;
    label->setTextFormat(Qt::PlainText);
    label->setText(text);
    return label;
}

inline QLabel* paragraph_label(const QString& text = {}) {
    QLabel* label = plain_label(text);
    label->setWordWrap(true);
    label->setMargin(5);
    label->setMinimumSize(1, 1);
    return label;
}

inline QTableView* compact_table(const QString& name, QAbstractItemModel* model) {
    auto* table = new QTableView;
    table->setAccessibleName(name);
    table->setModel(model);
    table->setFrameShape(QFrame::NoFrame);
    table->setShowGrid(false);
    table->setWordWrap(false);
    table->setTabKeyNavigation(false);
    table->setSelectionBehavior(QAbstractItemView::SelectRows);
    table->setSelectionMode(QAbstractItemView::NoSelection);
    table->setHorizontalScrollMode(QAbstractItemView::ScrollPerPixel);
    table->verticalHeader()->hide();
    table->verticalHeader()->setMinimumSectionSize(1);
    table->verticalHeader()->setDefaultSectionSize(table->fontMetrics().height() + 4);
    table->verticalHeader()->setSectionResizeMode(QHeaderView::Fixed);
    table->horizontalHeader()->setDefaultAlignment(Qt::AlignLeft);
    table->horizontalHeader()->setStretchLastSection(true);
    return table;
}

/// One under another, with no margin.
inline QVBoxLayout* stack_in(QWidget* parent) {
    auto* column = new QVBoxLayout(parent);
    column->setContentsMargins({});
    column->setSpacing(1);
    return column;
}

} // namespace unravel::gui
