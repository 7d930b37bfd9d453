#include "replay/attach/pack.hpp"

#include "proto/atomic_file.hpp"
#include "proto/writer.hpp"
#include "replay/attach/archive.hpp"
#include "replay/report/report.hpp"

namespace unravel::replay {

Result<Packed> pack(Trace trace, const PackOptions& options, const std::filesystem::path& path) {
    auto files = options.program ? files_of(trace.program, *options.program) : std::vector<ProgramFile>();
    if (!files)
        return fail(files);
    leave_out(trace, options.omissions);
    auto bytes = trace::serialise(trace);
    if (!bytes)
        return fail(bytes);
    const Report report(trace, path.filename());
    std::vector<ArchiveEntry> entries{
        {"trace.unravel", std::move(*bytes)}, {"report.html", html_of(report)}, {"report.md", markdown_of(report)}};
    for (ProgramFile& file : *files)
        entries.push_back({"program/" + file_name_of(file.path), std::move(file.bytes), true});
    const auto zip = make_zip(entries);
    if (const auto written = zip ? write_file(path, *zip) : fail(zip); !written)
        return fail(written);

    Packed packed{.size = zip->size(), .private_matter = private_matter_in(trace)};
    for (const ArchiveEntry& entry : entries)
        packed.entries.push_back(entry.name);
    if (options.program)
        packed.notes.emplace_back(
            "The program has debug information, which names its source files, their folders and its variables.");
    if (const trace::Omissions& omitted = trace.program.omitted; omitted.values || omitted.input || omitted.arguments)
        packed.notes.emplace_back(
            "Without its values, its input or its exact arguments, the trace can be read but not replayed.");
    if (packed.size > largest_welcome_attachment)
        packed.notes.emplace_back(
            trace::is_failure(trace.outcome.verdict) && !trace.outcome.cause && trace.outcome.diagnosis.suspects.empty()
                ? "That is over 25 MB, which many trackers refuse. 'unravel bisect' usually makes a trace far smaller."
                : "That is over 25 MB, which many trackers refuse. Record a shorter run, or 'unravel bisect' one that "
                  "fails.");
    return packed;
}

} // namespace unravel::replay
