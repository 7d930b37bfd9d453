#include "replay/verify/witness.hpp"

namespace unravel::replay {
namespace {

constexpr std::uint64_t steps_to_show_a_deadlock = 200'000;
constexpr int rounds_to_confirm = 3;

void follow(const protocol::Move& move, Script& script) {
    if (move.thread >= script.threads.size())
        return;
    if (move.flushed_address != 0) {
        script.segments.push_back({.thread = move.thread,
                                   .until = Segment::Until::FlushedLandmark,
                                   .count = 1,
                                   .address = move.flushed_address});
        return;
    }
    trace::Thread& thread = script.threads[move.thread];
    script.segments.push_back({.thread = move.thread, .count = thread.steps += move.steps});
    for (const std::uint32_t choice : std::span(move.choices).first(move.choice_count))
        thread.choices.push_back({choice});
    if (move.spawns) {
        const auto elder_children =
            std::ranges::count(std::span(script.threads).subspan(1), move.thread, &trace::Thread::parent);
        script.threads.push_back({.parent = move.thread, .ordinal = static_cast<std::uint32_t>(elder_children)});
    }
}

Result<bool> repeats(const Witness& witness, Launcher& launcher, const Control& control) {
    const std::vector<trace::Thread> after_stem = witness.script(0).threads;
    const std::vector<trace::Thread> after_round = witness.script(1).threads;
    using Step = std::tuple<ThreadId, Kind, Attempt, std::uint64_t, std::uint64_t>;
    std::array<std::vector<Step>, rounds_to_confirm> rounds;
    const auto observe = [&](const Event& event, const Site& site, std::string_view) {
        if (site.kind == Kind::Flush || event.thread >= after_stem.size() ||
            event.step <= after_stem[event.thread].steps)
            return true;
        const std::uint64_t length = after_round[event.thread].steps - after_stem[event.thread].steps;
        const std::uint64_t round =
            length == 0 ? rounds.size() : (event.step - after_stem[event.thread].steps - 1) / length;
        // A plain copy may take padding along.
        if (round < rounds.size())
            rounds[round].emplace_back(event.thread, site.kind, site.attempt, event.address,
                                       site.order != trace::Order::Plain ? event.value : 0);
        return round < rounds.size();
    };
    return launcher
        .run({.script = witness.script(rounds_to_confirm), .stop_after_script = true, .observer = observe}, control)
        .map([&](const recorder::RawRun& run) {
            return run.limit == protocol::Limit::ScriptEnded && !rounds[0].empty() &&
                   std::ranges::count(rounds, rounds[0]) == rounds_to_confirm;
        });
}

} // namespace

Witness::Witness(const Graph& graph, const Lasso& lasso, std::uint64_t steps_before_start)
    : steps_before_start(steps_before_start), waiter(lasso.waiter) {
    for (const Edge& edge : lasso.stem)
        stem.push_back(graph.move(edge));
    for (const Edge& edge : lasso.cycle)
        cycle.push_back(graph.move(edge));
}

Script Witness::script(int rounds) const {
    Script script{{{.count = steps_before_start}}, {{.steps = steps_before_start}}};
    for (const protocol::Move& move : stem)
        follow(move, script);
    for (int round = 0; round < rounds; ++round)
        for (const protocol::Move& move : cycle)
            follow(move, script);
    script.given_segments = script.segments.size();
    return script;
}

Result<std::optional<Trace>> if_it_replays(Trace trace, Launcher& launcher, const Control& control) {
    return replay(trace, launcher, {}, control).map([&](const Trace& again) {
        return again.outcome.verdict == trace.outcome.verdict ? std::optional(std::move(trace)) : std::nullopt;
    });
}

Result<std::optional<Trace>> run_to_failure(const Witness& witness, Launcher& launcher, const Control& control) {
    // The order of two private accesses matters if code with no hook follows them, and then the trace has to keep it.
    for (const auto accesses : {RunPlan().accesses, recorder::Accesses::All}) {
        auto trace = launcher.run_to_trace(
            {.script = witness.script(0), .max_steps = steps_to_show_a_deadlock, .accesses = accesses}, control);
        if (!trace)
            return fail(trace);
        if (!trace::is_failure(trace->outcome.verdict))
            break;
        if (auto replayed = if_it_replays(std::move(*trace), launcher, control); !replayed || *replayed)
            return replayed;
    }
    return std::nullopt;
}

Result<std::optional<Trace>> run_cycle(const Witness& witness, Verdict verdict, Launcher& launcher,
                                       const Control& control) {
    if (const auto confirmed = repeats(witness, launcher, control); !confirmed || !*confirmed)
        return confirmed.map([](bool) { return std::optional<Trace>(); });
    auto run =
        launcher.run({.script = witness.script(1), .stop_after_script = true, .names_waits_at_stop = true}, control);
    if (!run)
        return fail(run);

    const std::vector<trace::Thread> after_stem = witness.script(0).threads;
    const auto is_in_cycle = [&](const Event& event) {
        return event.thread >= after_stem.size() || event.step > after_stem[event.thread].steps;
    };
    // What the cycle does is worth seeing even if no other thread has touched that memory yet.
    const auto marked = run->for_each_event([&](const Event& event) {
        const Site& site = run->sites[event.site];
        if (is_in_cycle(event) && trace::is_access(site.kind) && site.order != trace::Order::Plain)
            run->ownership.mark_shared(event.address, site.size);
    });
    auto trace = marked ? launcher.to_trace(*run) : fail(marked);
    if (!trace)
        return fail(trace);
    const auto start = std::ranges::find_if(trace->events.items, is_in_cycle) - trace->events.items.begin();
    trace->outcome.cycle = {static_cast<EventIndex>(start), witness.waiter};
    trace->outcome.verdict = verdict;
    trace->outcome.message.clear();
    return if_it_replays(std::move(*trace), launcher, control);
}

} // namespace unravel::replay
