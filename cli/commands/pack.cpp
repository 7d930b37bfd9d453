#include "replay/attach/pack.hpp"

#include "commands.hpp"
#include "console.hpp"
#include "json.hpp"
#include "parser.hpp"
#include "private_matter.hpp"
#include "replay/inspect/text.hpp"
#include "running.hpp"

#include <fmt/ranges.h>

namespace unravel::cli {

namespace {

void print_packed(const replay::Packed& packed, const std::string& path) {
    print_line(fmt::format("Wrote {} ({}): {}.\n\nPrivate matter inside:", path, replay::counted(packed.size, "byte"),
                           fmt::join(packed.entries, ", ")));
    print_private_matter(packed.private_matter);
    for (const std::string& note : packed.notes)
        print_line("\nNote: " + note);
}

} // namespace

Result<int> run_pack(const Words& words) {
    Parser parser(
        "pack",
        "Writes one zip to attach to a bug report, with the trace and its report, and lists what it gives away.",
        "unravel pack lock.unravel -o lock.zip --with-program");
    std::string trace_path;
    std::optional<std::string> output;
    std::optional<std::string> program;
    replay::PackOptions options;
    bool with_program = false;
    bool json = false;
    parser.required_path("TRACE", trace_path, "The trace");
    parser.path("-o,--output", output, "The zip to write (default: TRACE.zip)");
    parser.flag("--with-program", with_program, "Add the executable and its instrumented libraries");
    parser.path("--program", program, "Where the trace's program is now");
    add_omission_flags(parser, options.omissions);
    parser.flag("--json", json, "Print one JSON object and nothing else");
    if (const auto parsed = parser.parse(words); !parsed || !*parsed)
        return parsed ? Result<int>(0) : fail(parsed);

    auto opened = replay::open_attachment(trace_path);
    const auto path = opened ? output_path_beside(trace_path, output, ".zip") : fail(opened);
    if (path)
        warn_if_cut_off(opened->trace, trace_path);
    if (path && with_program)
        options.program = {program, opened->files};
    const auto packed = path ? replay::pack(std::move(opened->trace), options, *path) : fail(path);
    if (!packed)
        return fail(packed);
    const Json fields{{"zip", *path},
                      {"size", packed->size},
                      {"entries", packed->entries},
                      {"private", private_matter_json(packed->private_matter)},
                      {"notes", packed->notes}};
    json ? print_json(fields) : print_packed(*packed, *path);
    return 0;
}

} // namespace unravel::cli
