#pragma once

#include "gui/model/session.hpp"

#include <QTimer>

namespace unravel::gui {

/// Moves the cursor by itself, until it reaches an end.
class Player : public QObject {
    Q_OBJECT

public:
    enum class Direction : std::int8_t { Backwards = -1, Stopped = 0, Forwards = 1 };

    explicit Player(Session& session);

    /// Asking for the direction in which it plays already stops it. At the end, it starts from the other end.
    void toggle(Direction direction);
    void stop();
    Direction direction() const { return direction_; }

    /// How many events a tick covers, so that a long run does not take hours.
    void set_stride(std::size_t events) { stride_ = std::max<std::size_t>(events, 1); }

Q_SIGNALS:
    void changed();

private:
    bool is_at_end() const;
    void tick();

    Session& session_;
    QTimer timer_;
    Direction direction_ = Direction::Stopped;
    std::size_t stride_ = 1;
};

} // namespace unravel::gui
