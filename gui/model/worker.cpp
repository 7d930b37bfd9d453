#include "gui/model/worker.hpp"

#include <QElapsedTimer>

namespace unravel::gui {

constexpr int report_interval_ms = 50;

Worker::Worker() {
    // A job that is slow to notice its interrupt must not hold up the next.
    pool_.setMaxThreadCount(8);
}

Worker::~Worker() {
    finish();
}

void Worker::finish() {
    if (interrupt_)
        *interrupt_ = true;
    pool_.waitForDone();
}

void Worker::start(const QString& activity, Job job) {
    if (interrupt_)
        *interrupt_ = true;
    interrupt_ = std::make_shared<std::atomic<bool>>(false);
    activity_ = activity;
    share_done_.reset();
    pool_.start([this, interrupt = interrupt_, job = std::move(job)] {
        QElapsedTimer since_report;
        const auto report = [&](const QString& text, std::uint64_t done, std::uint64_t total) {
            if (since_report.isValid() && !since_report.hasExpired(report_interval_ms))
                return;
            since_report.start();
            post(interrupt, [this, text, done, total] {
                activity_ = text;
                share_done_ =
                    total != 0 ? std::optional(static_cast<double>(done) / static_cast<double>(total)) : std::nullopt;
                Q_EMIT changed();
            });
        };
        Action conclusion;
        try {
            conclusion = job(
                {{.interrupt = interrupt.get()}, [&](Action action) { post(interrupt, std::move(action)); }, report});
        } catch (const std::bad_alloc&) {
            conclusion = [this] { Q_EMIT failed(tr("There is not enough memory for this trace.")); };
        }
        post(interrupt, [this, conclusion = std::move(conclusion)] {
            interrupt_.reset();
            activity_.clear();
            Q_EMIT changed();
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

void Worker::post(const Interrupt& from, Action action) {
    const auto unless_stale = [this, from, action = std::move(action)] {
        if (from == interrupt_)
            action();
    };
    QMetaObject::invokeMethod(this, unless_stale, Qt::QueuedConnection);
}

} // namespace unravel::gui
