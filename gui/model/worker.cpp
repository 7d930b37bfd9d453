#include "gui/model/worker.hpp"

namespace unravel::gui {

Worker::Worker() {
    // A job that is slow to notice its interrupt must not hold up the next.
    pool_.setMaxThreadCount(8);
}

Worker::~Worker() {
    if (interrupt_)
        *interrupt_ = true;
    pool_.waitForDone();
}

void Worker::start(const QString& activity, Job job) {
    if (interrupt_)
        *interrupt_ = true;
    interrupt_ = std::make_shared<std::atomic<bool>>(false);
    activity_ = activity;
    pool_.start([this, interrupt = interrupt_, job = std::move(job)] {
        const Progress progress = [&](const QString& text) {
            post(interrupt, [this, text] {
                activity_ = text;
                Q_EMIT changed();
            });
        };
        Conclusion conclusion;
        try {
            conclusion = job({.interrupt = interrupt.get()}, progress);
        } catch (const std::bad_alloc&) {
            conclusion = [this] { Q_EMIT failed(tr("There is not enough memory for this trace.")); };
        }
        post(interrupt, [this, conclusion = std::move(conclusion)] {
            interrupt_.reset();
            activity_.clear();
            conclusion();
            Q_EMIT changed();
        });
    });
    Q_EMIT changed();
}

void Worker::cancel() {
    if (!interrupt_)
        return;
    *std::exchange(interrupt_, nullptr) = true;
    activity_.clear();
    Q_EMIT changed();
}

void Worker::post(const Interrupt& from, std::function<void()> action) {
    const auto unless_stale = [this, from, action = std::move(action)] {
        if (from == interrupt_)
            action();
    };
    QMetaObject::invokeMethod(this, unless_stale, Qt::QueuedConnection);
}

} // namespace unravel::gui
