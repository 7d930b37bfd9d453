#pragma once

#include "gui/views/theme.hpp"

class QPainter;
class QPointF;

namespace unravel::gui {

/// Draws an event. Each family of events has a shape as well as a colour: a ring reads, a square writes, a diamond
/// does both, a triangle synchronises, and a cross fails. A buffered store is hollow, and its flush points down.
void draw_marker(QPainter& painter, const Theme& theme, const trace::Site& site, const QPointF& centre, double radius);

/// A lightning bolt.
void draw_preemption(QPainter& painter, const Theme& theme, const QPointF& centre);
/// An exclamation mark on a disc.
void draw_race_badge(QPainter& painter, const Theme& theme, const QPointF& centre);
/// From `from` to a head at `to`, in the pen's colour. `bend` is how far it bows to the side.
void draw_arrow(QPainter& painter, const QPointF& from, const QPointF& to, double clearance, double bend);

} // namespace unravel::gui
