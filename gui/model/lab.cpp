#include "gui/model/lab.hpp"

#include "gui/model/text.hpp"
#include "replay/explain/diff.hpp"
#include "replay/inspect/describe.hpp"

namespace unravel::gui {

Lab::Lab(Session& session) : session_(session) {
    connect(&session, &Session::started_over, this, &Lab::forget);
    connect(&session, &Session::cursor_changed, this, &Lab::find_options);
}

void Lab::forget() {
    misses_program_ = false;
    searches_ = 0;
    probes_.clear();
    fence_advice_.reset();
    set_driving(false);
    Q_EMIT probes_changed();
    Q_EMIT fence_advice_changed();
}

void Lab::run_on(Worker& worker, const QString& activity, const Experiment& experiment,
                 const Fallback& without_program) {
    if (session_.run() == nullptr)
        return;
    misses_program_ = false;
    if (!session_.problem().isEmpty())
        session_.set_problem({});
    const replay::Whereabouts places{program_, session_.variant()->packed, false, "File > Locate Program"};
    const auto again = [=, this, &worker] { run_on(worker, activity, experiment, without_program); };
    worker.start(activity,
                 [this, run = session_.variant()->run, places, trusted = trusted_, again, experiment,
                  without_program](const Worker::Link& link) -> Worker::Action {
                     replay::Whereabouts known = places;
                     const std::string what_would_run = replay::packed_identity(run->trace, known);
                     known.is_trusted = trusted.contains(what_would_run);
                     // The place that was named may have been meant for another trace.
                     replay::Whereabouts unnamed = known;
                     unnamed.named.reset();
                     auto program = replay::launcher_for(run->trace, known);
                     if (auto recorded =
                             !program && known.named ? replay::launcher_for(run->trace, unnamed) : fail("the same"))
                         program = std::move(recorded);
                     if (program)
                         return experiment(*run, *program, link);
                     if (replay::needs_trust(run->trace, known))
                         return [this, run, what_would_run, again] {
                             const std::string command = replay::command_of(run->trace.program);
                             if (!asks_to_trust || !asks_to_trust(to_qt(command)))
                                 return set_driving(false);
                             trusted_.insert(what_would_run);
                             again();
                         };
                     return [this, then = without_program ? without_program(*run) : session_.report(program.error())] {
                         misses_program_ = true;
                         then();
                     };
                 });
}

Worker::Action Lab::adding(Result<Variant> variant, std::size_t parent) {
    return variant ? [this, variant, parent] { session_.add({*variant}, parent); } : session_.report(variant.error());
}

void Lab::record(const Recipe& recipe) {
    session_.set_problem({});
    session_.worker().start(tr("Preparing the program"), [this, recipe](const Worker::Link& link) -> Worker::Action {
        const auto request = request_for(recipe, link);
        const auto variant = request ? searched(*request, link) : fail(request);
        if (!variant)
            return session_.report(variant.error());
        return
            [this, variant, name = recipe.program.stem().concat(".unravel")] { session_.start_over(*variant, name); };
    });
}

void Lab::reorder(const replay::Move& move) {
    const std::size_t parent = session_.current();
    run_on(
        session_.worker(), tr("Running the program in the new order"),
        [=, this](const Run& run, auto& launcher, const auto& link) {
            return adding(reordered(run, move, launcher, link), parent);
        },
        [=, this](const Run& run) { return adding(previewed(run, move), parent); });
}

void Lab::nudge(replay::Move::Side side) {
    const trace::Trace& trace = session_.run()->trace;
    const EventIndex cursor = session_.cursor();
    const bool earlier = side == replay::Move::Side::Before;
    // Going back from 0 wraps around, which ends the loop too.
    for (EventIndex other = cursor; other < trace.size(); earlier ? --other : ++other)
        if (trace.strand(other) != trace.strand(cursor))
            return reorder({cursor, side, other});
    session_.set_problem(earlier ? tr("No other thread runs before this event.")
                                 : tr("No other thread runs after this event."));
}

void Lab::bisect() {
    probes_.clear();
    Q_EMIT probes_changed();
    run_on(session_.worker(), tr("Bisecting"),
           [this, parent = session_.current()](const Run& run, auto& launcher,
                                               const Worker::Link& link) -> Worker::Action {
               const auto variants = bisected(run, launcher, link, [&](const replay::BisectProgress& probe) {
                   link.post([this, probe] {
                       probes_.push_back(probe);
                       Q_EMIT probes_changed();
                   });
               });
               return variants ? [this, variants, parent] { session_.add(*variants, parent); }
                               : session_.report(variants.error());
           });
}

void Lab::search(replay::Method method, trace::MemoryModel model) {
    run_on(
        session_.worker(), replay::name_of(method),
        [=, this, parent = session_.current(), seed = ++searches_](const Run&, auto& launcher, const auto& link) {
            return adding(
                searched({.method = method, .recorded_program = launcher, .memory_model = model, .seed = seed}, link),
                parent);
        });
}

void Lab::find_fences(trace::MemoryModel model) {
    run_on(session_.worker(), tr("Looking for fences"),
           [=, this](const Run&, auto& launcher, const Worker::Link& link) -> Worker::Action {
               const auto result = run_search(
                   {.method = replay::Method::Fences, .recorded_program = launcher, .memory_model = model}, link);
               if (!result)
                   return session_.report(result.error());
               return [this,
                       advice = FenceAdvice{to_qt(result->summary), std::get<replay::Repair>(result->details).advice}] {
                   fence_advice_ = advice;
                   Q_EMIT fence_advice_changed();
               };
           });
}

void Lab::set_program(const std::filesystem::path& path) {
    program_ = path;
    if (session_.run() == nullptr)
        return;
    run_on(session_.worker(), tr("Checking the program"), [this](const Run&, auto&, const auto&) -> Worker::Action {
        return [this] {
            if (const auto move = session_.variant()->unmade_move) {
                session_.undo();
                reorder(*move);
            }
            session_.set_problem({});
        };
    });
}

void Lab::set_driving(bool is_on) {
    is_driving_ = is_on;
    find_options();
}

void Lab::find_options() {
    option_finder_.cancel();
    options_.clear();
    if (is_driving_ && session_.has_events())
        run_on(option_finder_, tr("Trying each thread"),
               [this, cursor = session_.cursor()](const Run& run, auto& launcher,
                                                  const Worker::Link& link) -> Worker::Action {
                   const auto options = replay::options_after(run.trace, cursor, launcher, link.control);
                   if (!options)
                       return session_.report(options.error());
                   return [this, options] {
                       options_ = *options;
                       Q_EMIT options_changed();
                   };
               });
    Q_EMIT options_changed();
}

void Lab::take_option(std::size_t number) {
    if (number >= options_.size())
        return;
    run_on(session_.worker(), tr("Taking the step"),
           [this, option = options_[number], parent = session_.current()](const Run& run, auto& launcher,
                                                                          const auto& link) -> Worker::Action {
               const auto variant = driven(run, option, launcher, link);
               // Taking the step that came next anyway makes no new run.
               if (variant && !replay::diff(run.trace, variant->run->trace).parting)
                   return [this, step = variant->cursor] { session_.set_cursor(step); };
               return adding(variant, parent);
           });
}

} // namespace unravel::gui
