#pragma once

#include "recorder/launcher/run_plan.hpp"

#include <QObject>
#include <QThreadPool>
#include <memory>

namespace unravel::gui {

/// Runs one job at a time off the UI thread. A job that is cancelled or replaced is never heard from again.
class Worker : public QObject {
    Q_OBJECT

public:
    /// What a job has the UI thread do when it is over.
    using Conclusion = std::function<void()>;
    using Progress = std::function<void(const QString&)>;
    using Job = std::function<Conclusion(const recorder::Control&, const Progress&)>;

    Worker();
    ~Worker() override;

    void start(const QString& activity, Job job);
    void cancel();
    bool is_busy() const { return interrupt_ != nullptr; }
    /// What the job is doing. Empty when there is none.
    const QString& activity() const { return activity_; }

Q_SIGNALS:
    void changed();
    void failed(const QString& message);

private:
    using Interrupt = std::shared_ptr<std::atomic<bool>>;

    void post(const Interrupt& from, std::function<void()> action);

    QThreadPool pool_;
    Interrupt interrupt_; ///< The current job's.
    QString activity_;
};

} // namespace unravel::gui
