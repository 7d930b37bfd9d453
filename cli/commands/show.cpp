#include "console.hpp"
#include "race_list.hpp"
#include "replay/attach/attachment.hpp"
#include "replay/attach/whereabouts.hpp"
#include "replay/explain/columns.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/text.hpp"
#include "running.hpp"
#include "summary.hpp"

namespace unravel::cli {
namespace {

Json show_json(const trace::Trace& trace, const replay::Explanation& explanation) {
    Json json = outcome_json(trace, explanation);
    RaceList(trace).add_to(json);
    json["program"] = {{"path", trace.program.path},         {"arguments", trace.program.arguments},
                       {"hash", trace.program.hash},         {"sha256", trace.program.sha256},
                       {"parallel", trace.program.parallel}, {"serial", trace.program.serial}};
    for (trace::ThreadId thread = 0; thread < trace.threads.size(); ++thread)
        json["threads"].push_back(
            {{"thread", thread}, {"name", thread == 0 ? "main" : replay::thread_role(trace, thread)}});
    json["stdout"] = trace.standard_output;
    json["stderr"] = trace.standard_error;
    return json;
}

} // namespace

Result<int> run_show(const Words& words) {
    Parser parser("show", "Explains a trace, with one column for each thread. It needs nothing but the trace.",
                  "unravel show lock.unravel");
    std::string path;
    bool json = false;
    SuppressionOptions suppressions;
    bool everything = false;
    parser.required_path("TRACE", path, "The trace");
    parser.flag("--all", everything, "Show every event and all the output, however long");
    suppressions.add_to(parser);
    parser.flag("--json", json, "Print one JSON object and nothing else");
    if (const auto parsed = parser.parse(words); !parsed || !*parsed)
        return parsed ? Result<int>(0) : fail(parsed);

    auto trace = replay::open_trace(path);
    if (const auto read = trace ? suppressions.apply_to(*trace) : fail(trace); !read)
        return fail(read);
    const replay::Explanation explanation = replay::explain(*trace);
    if (json) {
        print_json(show_json(*trace, explanation));
        return 0;
    }
    const std::size_t width = fit_lines_to_page();
    print_explanation(*trace, explanation, SubjectOptions().replay_command(path));
    print_line("");
    for (const std::string& line : replay::column_lines(*trace, explanation, everything, width))
        print_line(line);
    RaceList(*trace).print(everything);
    print_program_output(*trace, everything);
    const std::string command = replay::command_of(trace->program);
    print_line(
        fmt::format("\n{}, from a {} run of: {}", counts_of(*trace), replay::kind_of_run(trace->program), command));
    return 0;
}

} // namespace unravel::cli
