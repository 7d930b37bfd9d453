#pragma once

#include "gui/model/lab.hpp"
#include "gui/timeline/scene.hpp"

namespace unravel::gui {

/// Carries an event to another place, by mouse or keys, and meanwhile finds out where it may go.
class DragController : public QObject {
    Q_OBJECT

public:
    DragController(Scene& scene, Lab& lab) : scene_(scene), lab_(lab) {}

    void pick_up(EventIndex event);
    void carry_to(std::size_t gap);
    /// By one gap, passing over the one in which nothing would change.
    void carry_by(int gaps);
    void drop();
    /// Returns whether there was a drag to give up.
    bool cancel();

    bool is_refused() const;
    Worker& judge() { return judge_; }

Q_SIGNALS:
    void changed();

private:
    void judge_gaps();

    Scene& scene_;
    Lab& lab_;
    Worker judge_;
};

} // namespace unravel::gui
