// The views in the docks. Each follows the cursor, and moves it when a row is clicked.
#pragma once

#include "gui/docks/source_view.hpp"
#include "gui/model/workbench.hpp"

namespace unravel::gui {

QWidget* make_events_view(Workbench& bench);
/// With each one's history, and the store buffers.
QWidget* make_variables_view(Workbench& bench);
/// With the wait-for graph.
QWidget* make_threads_view(Workbench& bench, SourceView& source);
QWidget* make_races_view(Workbench& bench);
QWidget* make_output_view(Workbench& bench);
QWidget* make_history_view(Workbench& bench);
QWidget* make_drive_view(Workbench& bench);
QWidget* make_bisect_view(Workbench& bench);
/// Starts a search, and shows the table of 'verify' and the advice of 'fences'.
QWidget* make_search_view(Workbench& bench, SourceView& source);

} // namespace unravel::gui
