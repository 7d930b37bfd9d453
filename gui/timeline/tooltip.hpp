#pragma once

#include "gui/model/run.hpp"

#include <QString>

namespace unravel::gui {

/// What it did, its line, what it saw, what it races with, and for a lock who holds it and who waits. Plain text.
QString describe_event(const Run& run, EventIndex index);

} // namespace unravel::gui
