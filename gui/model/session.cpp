#include "gui/model/session.hpp"

#include "gui/model/text.hpp"
#include "proto/reader.hpp"
#include "recorder/launcher/executable.hpp"
#include "replay/explain/diff.hpp"
#include "replay/inspect/text.hpp"
#include "replay/races/judge.hpp"
#include "replay/schedule/reorder.hpp"
#include "replay/search/bisect.hpp"

namespace unravel::gui {
namespace {

namespace fs = std::filesystem;
using Origin = Variant::Origin;

/// With the cursor at the end, where the failure is.
Variant variant_of(const RunPointer& run, Origin origin) {
    const EventIndex end = std::max<EventIndex>(run->trace.size(), 1) - 1;
    return {.run = run, .origin = origin, .pair = run->explanation.pair, .cursor = end};
}

Variant variant_of(trace::Trace trace, Origin origin) {
    return variant_of(std::make_shared<const Run>(std::move(trace)), origin);
}

Result<recorder::Launcher> launcher_for(const Run& run, const std::optional<fs::path>& program) {
    auto located = recorder::locate_program(run.trace.program, program, "File > Locate Program");
    if (!located)
        return fail(located);
    return replay::make_launcher(std::move(*located));
}

Result<Variant> reordered(const Run& run, const replay::Move& move, recorder::Launcher& launcher,
                          const recorder::Control& control) {
    auto result = replay::reorder(run.trace, move, launcher, control);
    if (!result)
        return fail(result);
    const QString summary = to_qt(replay::summarise(run.trace, move, *result));
    Variant variant = variant_of(std::move(result->trace), Origin::Reorder);
    variant.summary = {summary};
    variant.cursor = result->moved.value_or(variant.cursor);
    for (const replay::Counterparts& read : replay::diff(run.trace, variant.run->trace).changed_reads)
        variant.changed.push_back(read.second);
    std::ranges::sort(variant.changed);
    return variant;
}

Result<Variant> bisected(const Run& run, recorder::Launcher& launcher, const recorder::Control& control,
                         const Worker::Progress& progress) {
    auto result = replay::bisect(run.trace, launcher, control, [&](const replay::BisectProgress& now) {
        progress(
            Session::tr("Bisecting: %1, down to %2")
                .arg(to_qt(replay::counted(now.probes, "run")), to_qt(replay::counted(now.preemptions, "preemption"))));
    });
    if (!result)
        return fail(result);
    const std::vector<std::string> summary = replay::summarise(*result);
    Variant variant = variant_of(std::move(result->trace), Origin::Bisect);
    for (const std::string& line : summary)
        variant.summary.push_back(to_qt(line));
    if (result->twin)
        variant.twin = std::make_shared<const Run>(std::move(*result->twin));
    if (const auto& cause = variant.run->trace.outcome.cause)
        variant.cursor = cause->first;
    return variant;
}

} // namespace

Session::Session() {
    connect(&worker_, &Worker::failed, this, &Session::set_problem);
}

void Session::open(const fs::path& path) {
    worker_.start(tr("Opening"), [this, path](const auto&, const auto&) -> Worker::Conclusion {
        auto trace = trace::load(path);
        if (!trace)
            return report(trace.error());
        Variant variant = variant_of(std::move(*trace), Origin::File);
        variant.is_saved = true;
        return [this, path, variant] {
            // Where one trace's program was says nothing about another's.
            if (!history_.empty())
                program_.reset();
            history_.clear();
            path_ = path;
            add(variant);
        };
    });
}

void Session::save(const fs::path& path) {
    if (history_.empty())
        return;
    worker_.start(tr("Saving"), [this, path, run = variant()->run](const auto&, const auto&) -> Worker::Conclusion {
        if (const auto saved = trace::save(run->trace, path); !saved)
            return report(saved.error());
        return [this, path, run] {
            for (Variant& entry : history_)
                entry.is_saved = entry.run == run || (entry.is_saved && path != path_);
            path_ = path;
            set_problem({});
        };
    });
}

void Session::reorder(const replay::Move& move) {
    if (history_.empty())
        return;
    make_variant(tr("Running the program in the new order"),
                 [move, run = variant()->run, program = program_](const auto& control, const auto&) {
                     // A move that no schedule allows is refused for that reason, even if the program is gone.
                     const auto order = replay::plan_move(run->trace, move);
                     auto launcher = order ? launcher_for(*run, program) : fail(order);
                     return launcher ? reordered(*run, move, *launcher, control) : fail(launcher);
                 });
}

void Session::bisect() {
    if (history_.empty())
        return;
    make_variant(tr("Bisecting"),
                 [run = variant()->run, program = program_](const auto& control, const auto& progress) {
                     auto launcher = launcher_for(*run, program);
                     return launcher ? bisected(*run, *launcher, control, progress) : fail(launcher);
                 });
}

void Session::nudge(replay::Move::Side side) {
    if (!has_events())
        return;
    const trace::Trace& trace = run()->trace;
    const bool earlier = side == replay::Move::Side::Before;
    // Going back from 0 wraps around, which ends the loop too.
    for (EventIndex other = cursor(); other < trace.size(); earlier ? --other : ++other)
        if (trace.event(other).thread != trace.event(cursor()).thread)
            return reorder({cursor(), side, other});
    set_problem(earlier ? tr("No other thread runs before this event.") : tr("No other thread runs after this event."));
}

void Session::show_twin() {
    if (history_.empty() || !variant()->twin)
        return;
    const Variant from = *variant();
    // The twin of a twin is the run before it.
    if (from.origin == Origin::Twin)
        return undo();
    worker_.cancel();
    Variant twin = variant_of(from.twin, Origin::Twin);
    twin.twin = from.run;
    twin.summary = {tr("The passing twin: the same run, with the two marked events swapped.")};
    if (from.pair) {
        const auto first = replay::counterpart(from.run->trace, from.pair->second, twin.run->trace);
        const auto second = replay::counterpart(from.run->trace, from.pair->first, twin.run->trace);
        if (first && second) {
            twin.pair = {*first, *second};
            twin.cursor = *second;
        }
    }
    add(std::move(twin));
}

void Session::undo() {
    if (can_undo()) {
        worker_.cancel();
        go_to(current_ - 1);
    }
}

void Session::redo() {
    if (can_redo()) {
        worker_.cancel();
        go_to(current_ + 1);
    }
}

void Session::set_program(const std::optional<fs::path>& path) {
    program_ = path;
    set_problem({});
}

void Session::set_cursor(EventIndex index) {
    if (!has_events())
        return;
    index = std::min(index, run()->trace.size() - 1);
    if (std::exchange(history_[current_].cursor, index) != index)
        Q_EMIT cursor_changed();
}

bool Session::step(std::ptrdiff_t events) {
    const EventIndex before = cursor();
    set_cursor(static_cast<EventIndex>(std::max<std::ptrdiff_t>(static_cast<std::ptrdiff_t>(before) + events, 0)));
    return cursor() != before;
}

void Session::make_variant(const QString& activity, Maker make) {
    set_problem({});
    worker_.start(activity,
                  [this, make = std::move(make)](const auto& control, const auto& progress) -> Worker::Conclusion {
                      auto made = make(control, progress);
                      if (!made)
                          return report(made.error());
                      return [this, variant = std::move(*made)] { add(variant); };
                  });
}

void Session::add(Variant variant) {
    history_.resize(std::min(history_.size(), current_ + 1));
    history_.push_back(std::move(variant));
    go_to(history_.size() - 1);
}

void Session::go_to(std::size_t entry) {
    current_ = entry;
    problem_.clear();
    Q_EMIT variant_changed();
    Q_EMIT cursor_changed();
    Q_EMIT status_changed();
}

void Session::set_problem(const QString& message) {
    problem_ = message;
    Q_EMIT status_changed();
}

Worker::Conclusion Session::report(const Error& error) {
    return [this, message = to_qt(replay::printable(error.message))] { set_problem(message); };
}

} // namespace unravel::gui
