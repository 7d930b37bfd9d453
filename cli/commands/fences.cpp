#include "replay/fences/fences.hpp"

#include "commands.hpp"
#include "console.hpp"
#include "json.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/text.hpp"
#include "running.hpp"

namespace unravel::cli {
namespace {

using Status = replay::Repair::Status;

Json repair_json(const replay::Repair& repair, const std::string& summary, trace::MemoryModel model) {
    const trace::Verdict verdict = repair.failure                       ? repair.failure->outcome.verdict
                                   : repair.status == Status::NotNeeded ? trace::Verdict::Ok
                                                                        : trace::Verdict::Unfinished;
    Json json{{"verdict", replay::name_of(verdict)},
              {"message", summary},
              {"memory_model", replay::name_of(model)},
              {"status", std::array{"not-needed", "mended", "fails-under-sc", "nothing-helps",
                                    "unfinished"}[static_cast<std::size_t>(repair.status)]},
              {"proved", repair.is_proved},
              {"trials", repair.trials},
              {"fences", Json::array()}};
    for (const replay::Advice& advice : repair.advice)
        json["fences"].push_back({{"file", advice.file},
                                  {"line", advice.line},
                                  {"change", replay::change_name(advice)},
                                  {"order", replay::name_of(advice.order)},
                                  {"operation", replay::name_of(advice.kind)},
                                  {"source", advice.source}});
    return json;
}

} // namespace

Result<int> run_fences(const Words& words) {
    Parser parser("fences", "Names the fewest fences or stronger memory orders that mend a weak-memory failure.",
                  "unravel fences --memory-model tso -- ./peterson");
    RunOptions run;
    ProgramOptions program;
    replay::FenceOptions options;
    std::optional<std::uint64_t> max_states;
    std::optional<std::uint64_t> runs;
    std::optional<std::uint64_t> seed;
    parser.number("--max-states", max_states, "For each trial; beyond that it is sampled (default: 2000000)", 1);
    parser.number("--runs", runs, "For each trial that is sampled (default: 20000)", 1);
    parser.number("--seed", seed, "For those runs (default: 1)");
    run.add_to(parser);
    program.add_to(parser, ProgramOptions::Use::Verifies);
    if (const auto parsed = parser.parse(words); !parsed || !*parsed)
        return parsed ? Result<int>(0) : fail(parsed);
    const auto launcher = program.open();
    if (!launcher)
        return fail(launcher);

    ProgressLine progress;
    options = {max_states.value_or(options.max_states), runs.value_or(options.runs), seed.value_or(options.seed),
               [&](std::uint64_t trials) { progress.show(replay::counted(trials, "trial")); }};
    const auto repair = replay::find_fences(*launcher, options, run.start());
    progress.clear();
    if (!repair)
        return fail(repair);

    const trace::MemoryModel model = launcher->rules().memory_model;
    const std::string summary = replay::summarise(*repair, options, model);
    if (run.json) {
        print_json(repair_json(*repair, summary, model));
    } else {
        print_line(summary);
        for (const replay::Advice& advice : repair->advice)
            print_line(fmt::format("\n  {}:{}: {}\n      {}", advice.file.substr(advice.file.rfind('/') + 1),
                                   advice.line, replay::instruction_for(advice), advice.source));
    }
    return repair->status <= Status::Mended ? 0 : repair->status == Status::Unfinished ? 3 : 1;
}

} // namespace unravel::cli
