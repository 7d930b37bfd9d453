#pragma once

#include <QList>

class QAction;
class QWidget;

namespace unravel::gui {

/// Lists the shortcuts of the actions, and what the mouse does.
void show_keys(QWidget* parent, const QList<QAction*>& actions);

} // namespace unravel::gui
