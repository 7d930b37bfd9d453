#include "commands.hpp"
#include "console.hpp"
#include "json.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/text.hpp"
#include "running.hpp"

namespace unravel::cli {
namespace {

using Status = replay::Repair::Status;

Json repair_json(const replay::SearchOutcome& result) {
    const auto& repair = std::get<replay::Repair>(result.details);
    Json json{{"verdict", replay::name_of(result.verdict)},
              {"message", result.summary},
              {"memory_model", replay::name_of(result.memory_model)},
              {"status", std::array{"not-needed", "mended", "fails-under-sc", "nothing-helps",
                                    "unfinished"}[static_cast<std::size_t>(repair.status)]},
              {"proved", repair.is_proved},
              {"trials", repair.trials},
              {"fences", Json::array()}};
    if (result.max_stall)
        json["max_stall"] = *result.max_stall;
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
    replay::SearchRequest request{.method = replay::Method::Fences};
    parser.number("--max-states", request.max_states, "For each trial; beyond that it is sampled (default: 2000000)",
                  1);
    parser.number("--runs", request.runs, "For each trial that is sampled (default: 20000)", 1);
    parser.number("--seed", request.seed, "For those runs (default: 1)");
    run.add_to(parser);
    add_program_options(parser, request);
    if (const auto parsed = parser.parse(words); !parsed || !*parsed)
        return parsed ? Result<int>(0) : fail(parsed);

    ProgressLine progress;
    request.on_progress = [&](const replay::SearchProgress& made) { progress.show(made.text); };
    const auto result = replay::search(request, run.start());
    progress.clear();
    if (!result)
        return fail(result);

    const auto& repair = std::get<replay::Repair>(result->details);
    if (run.json) {
        print_json(repair_json(*result));
    } else {
        print_line(result->summary);
        for (const replay::Advice& advice : repair.advice)
            print_line(fmt::format("\n  {}:{}: {}\n      {}", advice.file.substr(advice.file.rfind('/') + 1),
                                   advice.line, replay::instruction_for(advice), advice.source));
    }
    return repair.status <= Status::Mended ? 0 : repair.status == Status::Unfinished ? 3 : 1;
}

} // namespace unravel::cli
