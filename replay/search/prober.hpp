#pragma once

#include "replay/schedule/replay.hpp"

#include <set>

namespace unravel::replay {

/// One trial run, and where the search stood when it was made.
struct BisectProgress {
    enum class Phase : std::uint8_t { Reducing, Narrowing, Swapping, Proving };
    enum class Answer : std::uint8_t { Fails, Passes, Neither };

    std::uint64_t probes = 0;
    std::uint64_t preemptions = 0; ///< Of the best failing run so far.
    std::uint64_t events = 0;      ///< Of that run.
    Phase phase = Phase::Reducing;
    Answer answer = Answer::Fails;
    /// Those of its events among which the failure is decided.
    EventIndex window_first = 0;
    EventIndex window_end = 0;
};

/// Runs the trial schedules of a bisection, within a budget, and keeps the best run that shows the original failure.
class Prober {
public:
    using ProgressSink = std::function<void(const BisectProgress&)>;

    /// Past this many events, a run costs more than starting it does.
    static constexpr std::uint64_t long_run = 20'000;

    Prober(Trace failure, Launcher& launcher, const Control& control, ProgressSink on_progress);

    /// How much work a phase may do: so many short runs, or fewer that are longer. However long they are, it may make
    /// `long_runs` of them, since with less it could achieve nothing.
    struct Budget {
        std::int64_t short_runs = 0;
        std::int64_t long_runs = 0;
    };

    /// While one exists, neither the budget nor an interrupt stops a run. It is for the few that save what is known.
    class Overtime {
    public:
        explicit Overtime(Prober& prober) : prober_(prober) { prober_.in_overtime_ = true; }
        Overtime(const Overtime&) = delete;
        Overtime& operator=(const Overtime&) = delete;
        ~Overtime() { prober_.in_overtime_ = false; }

    private:
        Prober& prober_;
    };

    void allow(const Budget& budget);
    /// Counts a pass over a trace's events against the budget.
    void charge_for_analysing(const Trace& trace);
    bool can_go_on() const { return in_overtime_ ? !error_ : (work_left_ > 0 || runs_left_ > 0) && !is_stopped(); }
    /// It can go on, and has not looked in vain for longer than the preemptions that are left are worth.
    bool may_improve() const;
    /// By an error, an interrupt or the time limit.
    bool is_stopped() const { return error_ || control_.stop_reason() != nullptr; }

    /// Nothing if it cannot go on.
    std::optional<Trace> run(RunPlan plan);
    std::optional<Trace> run(Script script) { return run(RunPlan{.script = std::move(script)}); }

    /// From now on, traces have the accesses to these addresses even where only one thread makes them.
    void keep_accesses_to(const std::set<std::uint64_t>& addresses);

    bool fails_the_same(const Trace& run) const { return is_same_failure(best_, run); }

    /// Runs the script, and keeps the run if it fails the same way with fewer preemptions, or as many and fewer events.
    bool improve_with(Script script) { return keep_if_better(run(std::move(script))); }
    bool keep_if_better(std::optional<Trace> trace);

    /// For the progress reports.
    void narrow(BisectProgress::Phase phase, EventIndex first, EventIndex end) {
        phase_ = phase;
        window_ = {first, end};
    }

    const Trace& best() const { return best_; }

    std::uint64_t probes() const { return probes_; }
    const std::optional<Error>& error() const { return error_; }

private:
    Trace best_;
    Launcher& launcher_;
    const Control& control_;
    ProgressSink on_progress_;
    std::uint64_t max_steps_;
    std::vector<protocol::Range> also_shared_;
    std::int64_t work_left_ = 0;
    std::int64_t runs_left_ = 0;
    bool in_overtime_ = false;
    bool can_hang_unseen_ = false;
    std::uint64_t steps_in_vain_ = 0;
    std::uint64_t probes_ = 0;
    BisectProgress::Phase phase_ = BisectProgress::Phase::Reducing;
    std::pair<EventIndex, EventIndex> window_{0, SIZE_MAX};
    std::optional<Error> error_;
};

} // namespace unravel::replay
