#include "replay/cause/first_runs.hpp"

#include "replay/explain/diff.hpp"
#include "replay/inspect/conflict.hpp"

namespace unravel::replay {
namespace {

/// A thread that blocks may be woken by one that comes later in the round. Three rounds carry a request to a worker and
/// its answer back.
constexpr int rounds_of_turns = 3;
/// A thread that only polls never blocks, so each turn needs a limit. It is at least a short run's worth of steps.
constexpr std::uint64_t least_turn = Prober::long_run;
/// Enough to meet a schedule that passes once in fifty.
constexpr std::uint64_t random_tries = 200;

std::vector<bool> finished_threads(const Trace& trace) {
    std::vector<bool> finished(trace.threads.size());
    for (EventIndex index = 0; index < trace.size(); ++index)
        if (trace.site(index).kind == Kind::Finish)
            finished[trace.event(index).thread] = true;
    return finished;
}

/// Gives each thread its turns, of at most so many steps. It leaves out those whose number is 0.
void add_turns(Script& script, const std::vector<std::uint64_t>& most_steps, bool youngest_first = false) {
    const auto count = static_cast<ThreadId>(most_steps.size());
    for (int round = 0; round < rounds_of_turns; ++round)
        for (ThreadId rank = 0; rank < count; ++rank)
            if (const ThreadId thread = youngest_first ? count - 1 - rank : rank; most_steps[thread] != 0)
                script.segments.push_back(until_it_blocks(thread, most_steps[thread]));
}

class PassingSearch {
public:
    PassingSearch(Prober& prober, Referee& referee) : prober_(prober), referee_(referee), failure_(prober.best()) {}

    PassingRuns run() {
        prober_.narrow(BisectProgress::Phase::Narrowing, 0, failure_.size());
        if (attempt({.script = prefix_script(failure_, 0)}) != Ruling::Result::Fails)
            find_point_of_no_return();
        hold_failing_thread_back();
        run_threads_one_by_one();
        for (std::uint64_t seed = 0; seed < random_tries && goes_on(); ++seed)
            attempt({.mode = seed == 0 ? Mode::Guided : Mode::Random,
                     .seed = seed,
                     .script = prefix_script_with_own_choices(failure_, 0)});
        if (found_.runs.empty()) {
            referee_.accept_delays();
            hold_failing_thread_back();
        }
        return std::move(found_);
    }

private:
    bool goes_on() const { return found_.runs.empty() && prober_.can_go_on(); }

    /// Keeps the first run that passes, and the latest.
    Ruling::Result attempt(RunPlan plan) {
        auto run = prober_.run(std::move(plan));
        const Ruling::Result result = run ? referee_.judge(*run).result : Ruling::Result::Neither;
        if (run && result == Ruling::Result::Passes) {
            if (found_.runs.size() == 2)
                found_.runs.erase(found_.runs.begin());
            found_.runs.insert(found_.runs.begin(), std::move(*run));
        }
        return result;
    }

    /// The default schedule does not fail, and the whole run does. So there is a switch between the two.
    void find_point_of_no_return() {
        std::vector<EventIndex> switches;
        for (EventIndex index = 0; index + 1 < failure_.size(); ++index)
            if (failure_.strand(index) != failure_.strand(index + 1))
                switches.push_back(index);
        std::size_t safe = 0; // So many of them can be made without the default schedule failing afterwards.
        std::size_t doomed = switches.size();
        while (safe + 1 < doomed && prober_.can_go_on()) {
            const std::size_t middle = safe + (doomed - safe) / 2;
            prober_.narrow(BisectProgress::Phase::Narrowing, switches[safe], switches[doomed - 1] + 2);
            const bool fails =
                attempt({.script = prefix_script(failure_, switches[middle - 1] + 2)}) == Ruling::Result::Fails;
            (fails ? doomed : safe) = middle;
        }
        if (doomed > 0)
            found_.point_of_no_return = switches[doomed - 1];
    }

    std::vector<std::uint64_t> generous_turns() const {
        std::vector<std::uint64_t> turns;
        turns.reserve(failure_.threads.size());
        for (const trace::Thread& thread : failure_.threads)
            turns.push_back(std::max(least_turn, 2 * thread.steps));
        return turns;
    }

    /// The failing thread may have come too early for another that has not even started. This stops it ever further
    /// from its end, and lets the others go first. What it read too early may look private, so this counts its steps.
    void hold_failing_thread_back() {
        const auto held = failing_thread(failure_);
        if (!held)
            return;
        std::vector<std::uint64_t> turns = generous_turns();
        turns[*held] = 0;
        const std::uint64_t steps = failure_.threads[*held].steps;
        for (std::uint64_t back = 2; back < 2 * steps && goes_on(); back *= 2) {
            const std::uint64_t last_step = steps - std::min(back, steps - 1);
            EventIndex end = 0;
            while (end < failure_.size() && (failure_.strand(end) != *held || failure_.event(end).step <= last_step))
                ++end;
            Script script = prefix_script(failure_, end);
            for (Segment& segment : script.segments)
                if (segment.thread == *held)
                    segment.count = std::min(segment.count, last_step);
            add_turns(script, turns);
            attempt({.script = std::move(script)});
        }
    }

    /// The default schedule switches at each sleep or yield, and one of those may lie in the middle of the bug.
    void run_threads_one_by_one() {
        for (const bool youngest_first : {false, true}) {
            Script script = prefix_script_with_own_choices(failure_, 0);
            add_turns(script, generous_turns(), youngest_first);
            if (goes_on())
                attempt({.script = std::move(script)});
        }
    }

    Prober& prober_;
    Referee& referee_;
    const Trace& failure_;
    PassingRuns found_;
};

/// Adds the threads that only the passing run got as far as creating. Returns how many steps each thread makes there.
std::vector<std::uint64_t> adopt_threads(Script& script, const Trace& failure, const Trace& passing) {
    std::vector<ThreadId> numbers = match_threads(passing, failure);
    std::vector<std::uint64_t> steps(script.threads.size());
    for (ThreadId thread = 0; thread < passing.threads.size(); ++thread) {
        const trace::Thread& row = passing.threads[thread];
        if (numbers[thread] == trace::no_thread) {
            numbers[thread] = static_cast<ThreadId>(script.threads.size());
            script.threads.push_back({.parent = numbers[row.parent], .ordinal = row.ordinal});
            steps.emplace_back();
        }
        steps[numbers[thread]] = row.steps;
    }
    return steps;
}

} // namespace

PassingRuns find_passing_runs(Prober& prober, Referee& referee) {
    return PassingSearch(prober, referee).run();
}

std::optional<Trace> with_latecomers(Prober& prober, const Trace& passing) {
    const Trace& failure = prober.best();
    const auto held = failing_thread(failure);
    if (!held)
        return std::nullopt;
    const EventIndex last = failure.size() - 1;
    Script start = prefix_script(failure, last);
    // The store that a read missed may never have left its buffer.
    for (ThreadId thread = 0; thread < failure.threads.size(); ++thread)
        if (const auto stores = buffered_stores(failure, thread, failure.size()); !stores.empty())
            start.segments.push_back(
                {.thread = thread, .until = Segment::Until::FlushedStep, .count = failure.event(stores.back()).step});

    std::vector<std::uint64_t> turns = adopt_threads(start, failure, passing);
    const std::vector<bool> finished = finished_threads(failure);
    for (ThreadId thread = 0; thread < turns.size(); ++thread)
        // A thread that is about to enter a section does not fail once the other has left it.
        if (thread == *held || !trace::ends_run(failure.site(last).kind) ||
            (thread < finished.size() && finished[thread]))
            turns[thread] = 0;
    // One of the others may end the run first, as main does when it returns. Then that one has to stop short too.
    for (std::size_t tries = 0; tries < rounds_of_turns; ++tries) {
        Script script = start;
        add_turns(script, turns);
        script.segments.push_back({.thread = *held, .count = failure.event(last).step});
        auto run = prober.run(std::move(script));
        if (!run)
            break;
        if (prober.fails_the_same(*run) && failing_thread(*run) == match_threads(failure, *run)[*held])
            return run;
        const auto ender = failing_thread(*run);
        if (!ender)
            break;
        const ThreadId ours = match_threads(*run, failure)[*ender];
        if (ours == trace::no_thread || std::exchange(turns[ours], 0) == 0)
            break;
    }
    return std::nullopt;
}

} // namespace unravel::replay
