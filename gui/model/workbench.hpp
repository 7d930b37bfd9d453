#pragma once

#include "gui/model/lab.hpp"
#include "gui/model/navigator.hpp"

namespace unravel::gui {

/// All that the window shows and can do. The parts hear of a change in this order, and before any view does.
struct Workbench {
    Workbench() = default;
    Workbench(const Workbench&) = delete;
    Workbench& operator=(const Workbench&) = delete;
    /// The session's jobs call the lab, which would otherwise go first.
    ~Workbench() { session.worker().finish(); }

    bool is_busy() { return session.worker().is_busy() || lab.option_finder().is_busy(); }

    Session session;
    Lens lens{session};
    Navigator navigator{session, lens};
    Lab lab{session};
};

} // namespace unravel::gui
