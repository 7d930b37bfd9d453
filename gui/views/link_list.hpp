#pragma once

#include "gui/model/session.hpp"

#include <QTreeWidget>

namespace unravel::gui {

/// A short list or tree whose rows may lead somewhere, on a click or on Enter.
class LinkList : public QTreeWidget {
    Q_OBJECT

public:
    LinkList(const QString& name, const QStringList& columns);

    /// Empties it. The place that it is scrolled to, and the current row, come back once `fill` has run.
    void refill(const std::function<void()>& fill);
    QTreeWidgetItem* add_row(const QStringList& cells, std::function<void()> follow = {},
                             QTreeWidgetItem* parent = nullptr);
    /// Shown while there is no row.
    void set_placeholder(const QString& text);

    /// Its text takes several lines, in place of scrolling sideways.
    void wrap_last_column();

protected:
    void paintEvent(QPaintEvent* event) override;
    void resizeEvent(QResizeEvent* event) override;
    void mouseReleaseEvent(QMouseEvent* event) override;
    void keyPressEvent(QKeyEvent* event) override;

private:
    /// It fills the view, or scrolls if it needs more.
    void fit_last_column();
    void follow(const QTreeWidgetItem* row);

    std::map<const QTreeWidgetItem*, std::function<void()>> links_;
    QString placeholder_;
};

void embolden(QTreeWidgetItem* row);

} // namespace unravel::gui
