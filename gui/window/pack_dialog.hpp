#pragma once

#include "replay/attach/pack.hpp"

#include <QWidget>

namespace unravel::gui {

/// Lists the trace's private matter, each with a tick to take off. Nothing if the user cancels.
std::optional<replay::PackOptions> ask_what_to_pack(QWidget& window, const trace::Trace& trace,
                                                    const replay::Whereabouts& program);

} // namespace unravel::gui
