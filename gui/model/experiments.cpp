#include "gui/model/experiments.hpp"

#include "gui/model/text.hpp"
#include "recorder/compiler/single_file.hpp"
#include "replay/explain/cause_text.hpp"
#include "replay/explain/diff.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/text.hpp"
#include "replay/schedule/preview.hpp"
#include "replay/schedule/reorder.hpp"
#include "replay/search/bisect.hpp"

#include <QStandardPaths>

namespace unravel::gui {

namespace {

QString move_title(const Run& run, const replay::Move& move) {
    return QObject::tr("Moved %1 %2")
        .arg(to_qt(replay::thread_label(run.trace.event(move.event).thread)),
             to_qt(replay::label_of(run.trace, move.event)));
}

Variant twin_of(const Variant& failing, trace::Trace passing, bool is_one_swap_away) {
    Variant twin(std::move(passing), Variant::Origin::Twin, QObject::tr("Passing twin"));
    twin.summary = {
        is_one_swap_away
            ? QObject::tr("The passing twin: the same run, with the two marked events the other way round.")
            : QObject::tr("The passing twin: a run that has the two lines of the cause the other way round.")};
    if (!failing.run->trace.outcome.cause || !failing.pair)
        return twin;
    const auto first = twin.run->counterpart_of(*failing.run, failing.pair->first);
    const auto second = twin.run->counterpart_of(*failing.run, failing.pair->second);
    if (first && second) {
        twin.pair = {std::min(*first, *second), std::max(*first, *second)};
        twin.lines = replay::quoted_lines(twin.run->trace, *twin.pair);
        twin.cursor = *first;
    }
    return twin;
}

} // namespace

Result<replay::SearchRequest> request_for(const Recipe& recipe, const Worker::Link& link) {
    const auto cache = to_path(QStandardPaths::writableLocation(QStandardPaths::CacheLocation)) / "programs";
    const auto executable = recorder::is_source_file(recipe.program)
                                ? recorder::build_single_file(recipe.program, cache, link.control)
                                : recipe.program;
    if (!executable)
        return fail(executable);
    replay::SearchRequest request{
        .method = recipe.method, .command = recipe.arguments, .memory_model = recipe.memory_model};
    request.command.insert(request.command.begin(), *executable);
    return request;
}

Result<replay::SearchOutcome> run_search(replay::SearchRequest request, const Worker::Link& link) {
    request.on_progress = [&link, name = to_qt(replay::name_of(request.method))](const replay::SearchProgress& now) {
        link.report(name + ": " + to_qt(now.text), now.done, now.total);
    };
    return replay::search(request, link.control);
}

Result<Variant> searched(replay::SearchRequest request, const Worker::Link& link) {
    const QString name = to_qt(replay::name_of(request.method));
    // More than on the command line, since the progress shows and one click stops it.
    request.runs = request.runs.value_or(request.method == replay::Method::Record ? 1000 : 10'000);
    request.wants_a_run = true;
    auto found = run_search(std::move(request), link);
    if (!found)
        return fail(found);
    Variant variant(std::move(*found->trace), Variant::Origin::Search,
                    name + ", " + replay::name_of(found->memory_model));
    const auto* verification = std::get_if<replay::Verification>(&found->details);
    if (verification != nullptr)
        variant.findings = verification->findings;
    if (trace::is_failure(found->verdict)) {
        variant.summary = {to_qt(found->summary)};
    } else {
        variant.coverage = {found->verdict, to_qt(found->summary)};
        if (verification != nullptr && found->verdict == trace::Verdict::Ok)
            variant.summary.push_back(to_qt(replay::assumptions_line(*verification)));
        variant.summary.push_back(QObject::tr("Below is one run of the program, to step through or reorder."));
    }
    return variant;
}

Result<Variant> reordered(const Run& run, const replay::Move& move, recorder::Launcher& launcher,
                          const Worker::Link& link) {
    auto result = replay::reorder(run.trace, move, launcher, link.control);
    if (!result)
        return fail(result);
    const QString summary = to_qt(replay::summarise(run.trace, move, *result));
    Variant variant(std::move(result->trace), Variant::Origin::Reorder, move_title(run, move));
    variant.summary = {summary};
    variant.cursor = result->moved.value_or(variant.cursor);
    variant.changed = compared(run, *variant.run).second.changed;
    return variant;
}

Result<Variant> previewed(const Run& run, const replay::Move& move) {
    auto preview = replay::preview_move(run.trace, move);
    if (!preview)
        return fail(preview);
    Variant variant(std::move(preview->trace), Variant::Origin::Preview, move_title(run, move));
    if (preview->ends_in_changed_read)
        variant.changed = {variant.cursor};
    variant.cursor = preview->moved.value_or(variant.cursor);
    variant.unmade_move = move;
    return variant;
}

Result<Variant> driven(const Run& run, const replay::Option& option, recorder::Launcher& launcher,
                       const Worker::Link& link) {
    auto result = replay::take_option(run.trace, option, launcher, link.control);
    if (!result)
        return fail(result);
    Variant variant(std::move(result->trace), Variant::Origin::Drive,
                    QObject::tr("Drove: %1 %2").arg(to_qt(replay::thread_label(option.thread)), to_qt(option.action)));
    variant.summary = {QObject::tr("Driven up to event %1. After that the default schedule runs, which never preempts.")
                           .arg(result->step)};
    variant.cursor = result->step;
    variant.changed = compared(run, *variant.run).second.changed;
    return variant;
}

Result<std::vector<Variant>> bisected(const Run& run, recorder::Launcher& launcher, const Worker::Link& link,
                                      const replay::Prober::ProgressSink& on_probe) {
    const auto report = [&](const replay::BisectProgress& now) {
        on_probe(now);
        const QString text = now.phase == replay::BisectProgress::Phase::Proving
                                 ? QObject::tr("Looking for fewer preemptions: %1, down to %2")
                                 : QObject::tr("Bisecting: %1, down to %2");
        link.report(
            text.arg(to_qt(replay::counted(now.probes, "run")), to_qt(replay::counted(now.preemptions, "preemption"))),
            0, 0);
    };
    auto result = replay::bisect(run.trace, launcher, link.control, {.on_probe = report});
    if (!result)
        return fail(result);
    const std::vector<std::string> summary = replay::summarise(*result);
    Variant reduced(std::move(result->trace), Variant::Origin::Bisect, QObject::tr("Bisected"));
    for (const std::string& line : summary)
        reduced.summary.push_back(to_qt(line));
    if (const trace::Suspect* suspect = replay::prime_suspect(reduced.run->trace))
        reduced.cursor = suspect->pair.first;
    if (!result->twin)
        return std::vector{reduced};
    Variant twin = twin_of(reduced, std::move(*result->twin), result->twin_kind != replay::TwinKind::SwappedBack);
    std::tie(reduced.comparison, twin.comparison) = compared(*reduced.run, *twin.run);
    return std::vector{reduced, twin};
}

std::pair<Comparison, Comparison> compared(const Run& first, const Run& second) {
    const replay::Difference difference = replay::diff(first.trace, second.trace);
    std::pair<Comparison, Comparison> sides{{.parting = difference.parting}, {.parting = difference.parting}};
    for (const replay::Counterparts& read : difference.changed_reads) {
        sides.first.changed.push_back(read.first);
        sides.second.changed.push_back(read.second);
    }
    std::ranges::sort(sides.second.changed);
    return sides;
}

} // namespace unravel::gui
