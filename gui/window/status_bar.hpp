#pragma once

#include "gui/model/workbench.hpp"

#include <QStatusBar>

namespace unravel::gui {

/// The event at the cursor, or the work in hand with its progress and a button for `cancel`.
QStatusBar* make_status_bar(Workbench& bench, QAction* cancel);

} // namespace unravel::gui
