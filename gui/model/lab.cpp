#include "gui/model/lab.hpp"

#include "gui/model/text.hpp"
#include "replay/explain/diff.hpp"
#include "replay/inspect/describe.hpp"

namespace unravel::gui {

namespace {

recorder::Launcher under_model(const recorder::Launcher& launcher, trace::MemoryModel model) {
    trace::Rules rules = launcher.rules();
    rules.memory_model = model;
    rules.reuses_heap = false;
    return launcher.with_rules(std::move(rules));
}

} // namespace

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
    const replay::Whereabouts known{
        program_, session_.variant()->packed,
        trusted_.contains(session_.run()->trace.program.hash + replay::command_of(session_.run()->trace.program)),
        "File > Locate Program"};
    const auto again = [=, this, &worker] { run_on(worker, activity, experiment, without_program); };
    worker.start(activity,
                 [this, run = session_.variant()->run, known, again, experiment,
                  without_program](const Worker::Link& link) -> Worker::Action {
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
                         return [this, run, again] {
                             const std::string command = replay::command_of(run->trace.program);
                             if (!asks_to_trust || !asks_to_trust(to_qt(command)))
                                 return set_driving(false);
                             trusted_.insert(run->trace.program.hash + command);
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
        auto launcher = launcher_for(recipe, link);
        const auto variant = launcher ? searched(*launcher, recipe.method, 1, link) : fail(launcher);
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
    run_on(session_.worker(), replay::name_of(method),
           [=, this, parent = session_.current(), seed = ++searches_](const Run&, auto& launcher, const auto& link) {
               recorder::Launcher own = under_model(launcher, model);
               return adding(searched(own, method, seed, link), parent);
           });
}

void Lab::find_fences(trace::MemoryModel model) {
    run_on(session_.worker(), tr("Looking for fences"),
           [=, this](const Run&, auto& launcher, const Worker::Link& link) -> Worker::Action {
               const replay::FenceOptions options{.on_progress = [&](std::uint64_t trials) {
                   link.report(tr("Looking for fences: trial %1").arg(trials), 0, 0);
               }};
               const auto repair = replay::find_fences(under_model(launcher, model), options, link.control);
               if (!repair)
                   return session_.report(repair.error());
               return [this, advice = FenceAdvice{to_qt(replay::summarise(*repair, options, model)), repair->advice}] {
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
    scout_.cancel();
    options_.clear();
    if (is_driving_ && session_.has_events())
        run_on(scout_, tr("Trying each thread"),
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
