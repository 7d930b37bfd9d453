#pragma once

#include "gui/model/session.hpp"
#include "replay/inspect/selection.hpp"

namespace unravel::gui {

/// Which events and lanes are shown.
class Lens : public QObject {
    Q_OBJECT

public:
    explicit Lens(Session& session);

    void set_folds_loops(bool is_on);
    void set_dependencies_only(bool is_on);
    void toggle_pinned(ThreadId thread);
    void hide(ThreadId thread);
    void show_all_lanes();
    /// Pins these and no others.
    void pin(std::vector<ThreadId> threads);

    bool folds_loops() const { return folds_loops_; }
    bool dependencies_only() const { return dependencies_only_; }
    bool hides_lanes() const { return !hidden_.empty(); }
    bool is_pinned(ThreadId thread) const { return std::ranges::count(pinned_, thread) != 0; }

    /// Of the current run.
    const replay::Selection& selection() const { return selection_; }
    replay::Selection selection_of(const Run& run) const;
    /// From the top, so with the pinned ones first.
    std::vector<ThreadId> lanes_of(const Run& run) const;

Q_SIGNALS:
    /// By the user, or because details have come in. A new variant does not raise it.
    void changed();

private:
    void select();
    void change();

    Session& session_;
    replay::Selection selection_;
    std::vector<ThreadId> pinned_;
    std::set<ThreadId> hidden_;
    bool folds_loops_ = true;
    bool dependencies_only_ = false;
};

} // namespace unravel::gui
