#include "gui/model/player.hpp"

namespace unravel::gui {

Player::Player(Session& session) : session_(session) {
    timer_.setInterval(std::chrono::milliseconds(250));
    connect(&timer_, &QTimer::timeout, this, &Player::tick);
    connect(&session, &Session::variant_changed, this, &Player::stop);
}

void Player::toggle(Direction direction) {
    if (direction == direction_ || !session_.has_events())
        return stop();
    direction_ = direction;
    if (is_at_end())
        session_.set_cursor(direction == Direction::Forwards ? 0 : SIZE_MAX);
    timer_.start();
    Q_EMIT changed();
}

void Player::stop() {
    timer_.stop();
    direction_ = Direction::Stopped;
    Q_EMIT changed();
}

bool Player::is_at_end() const {
    return session_.cursor() == (direction_ == Direction::Forwards ? session_.run()->trace.size() - 1 : 0);
}

void Player::tick() {
    session_.step(static_cast<std::ptrdiff_t>(direction_) * static_cast<std::ptrdiff_t>(stride_));
    if (is_at_end())
        stop();
}

} // namespace unravel::gui
