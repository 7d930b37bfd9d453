#pragma once

#include "gui/model/experiments.hpp"
#include "gui/model/session.hpp"
#include "replay/attach/whereabouts.hpp"
#include "replay/fences/fences.hpp"

namespace unravel::gui {

/// Everything that runs the program. Each call returns at once, and its result reaches the session later.
class Lab : public QObject {
    Q_OBJECT

public:
    struct FenceAdvice {
        QString summary;
        std::vector<replay::Advice> advice;
    };

    explicit Lab(Session& session);

    /// Begins a new history.
    void record(const Recipe& recipe);
    /// Without the program, it goes as far as the trace alone can tell.
    void reorder(const replay::Move& move);
    /// Moves the event at the cursor past the nearest event of another thread.
    void nudge(replay::Move::Side side);
    void bisect();
    void search(replay::Method method, trace::MemoryModel model);
    void find_fences(trace::MemoryModel model);

    /// Says where the trace's program is now. A move that was only previewed is then made.
    void set_program(const std::filesystem::path& path);
    const std::optional<std::filesystem::path>& program() const { return program_; }
    /// Shows the command of a program that came in a zip, and returns whether the user lets it run.
    std::function<bool(const QString& command)> asks_to_trust;
    /// The last attempt to run it failed because it was not found.
    bool misses_program() const { return misses_program_; }

    /// While driving, the options follow the cursor.
    void set_driving(bool is_on);
    bool is_driving() const { return is_driving_; }
    const std::vector<replay::Option>& options() const { return options_; }
    void take_option(std::size_t number);
    Worker& option_finder() { return option_finder_; }

    /// Of the latest bisection.
    const std::vector<replay::BisectProgress>& probes() const { return probes_; }
    const std::optional<FenceAdvice>& fence_advice() const { return fence_advice_; }

Q_SIGNALS:
    void options_changed();
    void probes_changed();
    void fence_advice_changed();

private:
    using Experiment = std::function<Worker::Action(const Run&, recorder::Launcher&, const Worker::Link&)>;
    using Fallback = std::function<Worker::Action(const Run&)>;

    void run_on(Worker& worker, const QString& activity, const Experiment& experiment,
                const Fallback& without_program = {});
    Worker::Action adding(Result<Variant> variant, std::size_t parent);
    void find_options();
    void forget();

    Session& session_;
    std::optional<std::filesystem::path> program_;
    std::set<std::string> trusted_; ///< See replay::packed_identity.
    bool misses_program_ = false;
    bool is_driving_ = false;
    std::uint64_t searches_ = 0; ///< Each one gets a seed of its own.
    std::vector<replay::Option> options_;
    std::vector<replay::BisectProgress> probes_;
    std::optional<FenceAdvice> fence_advice_;
    Worker option_finder_; ///< Last, so that no job outlives the rest.
};

} // namespace unravel::gui
