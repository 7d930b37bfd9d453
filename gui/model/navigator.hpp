#pragma once

#include "gui/model/lens.hpp"
#include "replay/inspect/query.hpp"

#include <QTimer>

namespace unravel::gui {

/// Every way to move the cursor through a run, in both directions.
class Navigator : public QObject {
    Q_OBJECT

public:
    enum class Direction : std::int8_t { Backwards = -1, Forwards = 1 };

    Navigator(Session& session, const Lens& lens);

    // These three pass over the events that the lens leaves out.
    void step(Direction direction);
    void step_thread(Direction direction);
    void to_switch(Direction direction);

    void to_access(Direction direction);
    /// Back to the write that this read saw, or the like. Forwards, to the first event that follows from this one.
    void follow_link(Direction direction);
    /// To a breakpoint or a mark, or else to the end.
    void run(Direction direction);
    void to_end(Direction direction);

    /// The same as `run`, slowly. Asking for the direction in which it plays already stops it.
    void toggle_play(Direction direction);
    void stop();
    std::optional<Direction> playing() const { return playing_; }
    /// How many columns a tick covers, so that a long run does not take hours.
    void set_stride(std::size_t columns) { stride_ = std::max<std::size_t>(columns, 1); }

    const replay::Breakpoints& breakpoints() const { return breakpoints_; }
    void toggle_line(const std::string& path, std::uint32_t line);
    void toggle_variable(const replay::Breakpoints::Variable& variable);
    void toggle_line_at_cursor();
    void toggle_variable_at_cursor();
    void clear_breakpoints();

Q_SIGNALS:
    void changed();
    /// Why the cursor stayed where it was.
    void notice(const QString& text);

private:
    template <class Test>
    std::optional<EventIndex> seek(Direction direction, EventIndex limit, Test test) const;
    template <class Test>
    void go_to_shown(Direction direction, const QString& otherwise, Test test);
    std::optional<EventIndex> next_stop(Direction direction, EventIndex limit) const;
    EventIndex end_in(Direction direction) const;
    void tick();

    Session& session_;
    const Lens& lens_;
    replay::Breakpoints breakpoints_;
    QTimer timer_;
    std::optional<Direction> playing_;
    std::size_t stride_ = 1;
};

} // namespace unravel::gui
