#include "console.hpp"
#include "json.hpp"
#include "parser.hpp"
#include "proto/reader.hpp"
#include "replay/attach/attachment.hpp"
#include "replay/inspect/describe.hpp"
#include "running.hpp"

namespace unravel::cli {

Result<int> run_events(const Words& words) {
    Parser parser("events", "Lists a trace's events in order.", "unravel events --json lock.unravel");
    std::string path;
    bool json = false;
    parser.required_path("TRACE", path, "The trace");
    parser.flag("--json", json, "Print one JSON object on each line");
    if (const auto parsed = parser.parse(words); !parsed || !*parsed)
        return parsed ? Result<int>(0) : fail(parsed);

    const auto trace = replay::open_trace(path);
    if (!trace)
        return fail(trace);
    for (trace::EventIndex index = 0; index < trace->size(); ++index) {
        if (json)
            print_json(event_json(*trace, index));
        else
            print_line(fmt::format("{:>6}  {}", index, replay::clause_of(*trace, index)));
    }
    // After the list, where it does not scroll away.
    warn_if_cut_off(*trace, path);
    if (trace->outcome.verdict == trace::Verdict::Unfinished && !trace::is_cut_off(*trace))
        print_error("warning: the events stop short of the program's end, because " + trace->outcome.message);
    return 0;
}

} // namespace unravel::cli
