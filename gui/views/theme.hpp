#pragma once

#include "proto/trace.hpp"

#include <QColor>
#include <QFont>

namespace unravel::gui {

/// The colours that go with the application's palette, light or dark. The hues are Okabe and Ito's, which stay apart
/// under the common kinds of colour blindness.
struct Theme {
    Theme();

    QColor of(trace::Verdict verdict) const;
    QColor of(const trace::Site& site) const;

    QColor paper, stripe, ink, faint_ink, rule;
    QColor read, write, synchronisation, good, bad, cause;
    QColor cursor, cursor_wash;
};

enum class Appearance : std::uint8_t { System, Light, Dark };

/// Sets the application's palette.
void apply_appearance(Appearance appearance);

QFont in_bold(QFont font);

/// The colour, mostly transparent.
QColor wash(QColor colour, int alpha = 48);

} // namespace unravel::gui
