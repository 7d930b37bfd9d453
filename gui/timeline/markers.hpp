#pragma once

#include "gui/views/theme.hpp"

class QPainter;
class QPointF;

namespace unravel::gui {

/// Draws an event. Each family of events has a shape as well as a colour: a ring reads, a square writes, a diamond
/// does both, a triangle synchronises, and a cross fails.
void draw_marker(QPainter& painter, const Theme& theme, const trace::Site& site, const QPointF& centre, double radius);

} // namespace unravel::gui
