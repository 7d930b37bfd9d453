#include "replay/report/report.hpp"

#include "commands.hpp"
#include "console.hpp"
#include "json.hpp"
#include "parser.hpp"
#include "private_matter.hpp"
#include "replay/attach/attachment.hpp"
#include "running.hpp"

namespace unravel::cli {

Result<int> run_report(const Words& words) {
    Parser parser("report",
                  "Writes a page for a bug tracker: Markdown to paste, or one HTML file that needs nothing installed.",
                  "unravel report lock.unravel -o lock.html");
    std::string trace_path;
    std::optional<std::string> output;
    trace::Omissions omissions;
    bool json = false;
    SuppressionOptions suppressions;
    parser.required_path("TRACE", trace_path, "The trace");
    parser.path("-o,--output", output, "FILE.html or FILE.md; - prints Markdown (default: TRACE.html)");
    add_omission_flags(parser, omissions);
    suppressions.add_to(parser);
    parser.flag("--json", json, "Print one JSON object and nothing else");
    if (const auto parsed = parser.parse(words); !parsed || !*parsed)
        return parsed ? Result<int>(0) : fail(parsed);

    auto trace = replay::open_trace(trace_path);
    if (const auto read = trace ? suppressions.apply_to(*trace) : fail(trace); !read)
        return fail(read);
    warn_if_cut_off(*trace, trace_path);
    const std::vector<replay::PrivateMatter> matters = replay::private_matter_in(*trace);
    replay::leave_out(*trace, omissions);
    const replay::Report report(*trace, std::filesystem::path(trace_path).filename());
    if (output == "-") {
        json ? print_json({{"markdown", replay::markdown_of(report)}}) : print_line(replay::markdown_of(report));
        return 0;
    }
    const auto path = output_path_beside(trace_path, output, ".html");
    if (const auto written = path ? replay::write_report(report, *path) : fail(path); !written)
        return fail(written);
    if (json) {
        print_json({{"report", *path}, {"private", private_matter_json(matters)}});
        return 0;
    }
    print_line(fmt::format(
        "Wrote {}.\n\nThe report quotes some of this, though not the input, and the trace holds it all:", *path));
    print_private_matter(matters);
    return 0;
}

} // namespace unravel::cli
