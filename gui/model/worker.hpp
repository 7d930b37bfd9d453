#pragma once

#include "recorder/launcher/run_plan.hpp"

#include <QObject>
#include <QThreadPool>
#include <functional>
#include <memory>

namespace unravel::gui {

/// Runs one job at a time off the UI thread. A job that is cancelled or replaced is never heard from again.
class Worker : public QObject {
    Q_OBJECT

public:
    /// What a job has the UI thread do.
    using Action = std::function<void()>;

    /// A job's line to the UI thread.
    struct Link {
        recorder::Control control;
        std::function<void(Action)> post;
        /// `total` is 0 where it is not known.
        std::function<void(const QString& text, std::uint64_t done, std::uint64_t total)> report;
    };

    using Job = std::function<Action(const Link&)>;

    Worker();
    ~Worker() override;

    void start(const QString& activity, Job job);
    void cancel();
    /// Interrupts every job, and waits for it to end.
    void finish();

    bool is_busy() const { return interrupt_ != nullptr; }
    /// What the job is doing. Empty when there is none.
    const QString& activity() const { return activity_; }
    /// From 0 to 1, if the job can tell.
    std::optional<double> share_done() const { return share_done_; }

Q_SIGNALS:
    void changed();
    void failed(const QString& message);

private:
    using Interrupt = std::shared_ptr<std::atomic<bool>>;

    void post(const Interrupt& from, Action action);

    QThreadPool pool_;
    Interrupt interrupt_; ///< The current job's.
    QString activity_;
    std::optional<double> share_done_;
};

} // namespace unravel::gui
