#include "commands.hpp"
#include "console.hpp"
#include "json.hpp"
#include "parser.hpp"
#include "replay/attach/attachment.hpp"
#include "replay/report/perfetto.hpp"
#include "running.hpp"

namespace unravel::cli {

Result<int> run_export(const Words& words) {
    constexpr std::uint64_t most_events_for_a_browser = 2'000'000;
    Parser parser("export", "Writes a file for Perfetto's trace viewer, with tracks, sections and flows.",
                  "unravel export lock.unravel -o lock.json");
    std::string trace_path;
    std::optional<std::string> output;
    std::optional<std::uint64_t> last;
    bool json = false;
    parser.required_path("TRACE", trace_path, "The trace");
    parser.path("-o,--output", output, "The file to write (default: TRACE.json)");
    parser.number("--last", last, "Only this many events, from the end", 1);
    parser.flag("--json", json, "Print one JSON object and nothing else");
    if (const auto parsed = parser.parse(words); !parsed || !*parsed)
        return parsed ? Result<int>(0) : fail(parsed);

    const auto trace = replay::open_trace(trace_path);
    const auto path = trace ? output_path_beside(trace_path, output, ".json") : fail(trace);
    if (const auto written = path ? replay::export_to_perfetto(*trace, *path, last) : fail(path); !written)
        return fail(written);
    warn_if_cut_off(*trace, trace_path);
    if (json)
        print_json({{"export", *path}});
    else
        print_line(fmt::format("Wrote {}. Open it in Perfetto's viewer.{}", *path,
                               !last && trace->size() > most_events_for_a_browser
                                   ? " If that is too much for the browser, try --last 1000000."
                                   : ""));
    return 0;
}

} // namespace unravel::cli
