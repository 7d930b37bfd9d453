#pragma once

#include <QWidget>
#include <functional>

namespace unravel::gui {

/// Has `refresh` called after each change while the view shows, and else when it next does.
class Refresher : public QObject {
    Q_OBJECT

public:
    Refresher(QWidget* view, std::function<void()> refresh);

    template <class Sender, class... Signals>
    Refresher& on(const Sender& sender, Signals... changes) {
        (connect(&sender, changes, this, &Refresher::invalidate), ...);
        return *this;
    }

protected:
    bool eventFilter(QObject* watched, QEvent* event) override;

private:
    void invalidate();

    QWidget* view_;
    std::function<void()> refresh_;
    bool is_stale_ = true;
};

} // namespace unravel::gui
