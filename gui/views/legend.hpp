#pragma once

#include <QWidget>

namespace unravel::gui {

/// Opens a window that says what each shape in the timeline means.
void show_legend(QWidget* parent);

} // namespace unravel::gui
