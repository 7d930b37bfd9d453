#include "gui/views/refresher.hpp"

#include <QEvent>
#include <utility>

namespace unravel::gui {

Refresher::Refresher(QWidget* view, std::function<void()> refresh)
    : QObject(view), view_(view), refresh_(std::move(refresh)) {
    view->installEventFilter(this);
}

void Refresher::invalidate() {
    is_stale_ = !view_->isVisible();
    if (!is_stale_)
        refresh_();
}

bool Refresher::eventFilter(QObject* /*watched*/, QEvent* event) {
    if (event->type() == QEvent::PaletteChange)
        invalidate();
    else if (event->type() == QEvent::Show && std::exchange(is_stale_, false))
        refresh_();
    return false;
}

} // namespace unravel::gui
