#include "replay/attach/privacy.hpp"

#include "replay/attach/outside_matter.hpp"
#include "replay/attach/whereabouts.hpp"
#include "replay/inspect/text.hpp"
#include "replay/inspect/value.hpp"

#include <set>
#include <unordered_map>

namespace unravel::replay {

namespace {

using trace::Omissions;

bool has_value(const Site& site) {
    return trace::is_access(site.kind) || site.kind == Kind::Flush || (site.kind == Kind::Spin && site.size != 0);
}

/// The strings that are the paths of files.
std::set<trace::StringId> paths_in(const Trace& trace) {
    std::set<trace::StringId> paths;
    for (const trace::Frame& frame : trace.frames)
        paths.insert(frame.file);
    for (const trace::Source& source : trace.sources)
        paths.insert(source.path);
    return paths;
}

/// Longest first, so that a folder goes before the one that it is in.
std::vector<std::string> folders_in(const Trace& trace) {
    std::set<std::string> found{trace.program.directory};
    const auto add = [&](const std::string& path) {
        found.insert(path.substr(0, path.find('/') != std::string::npos ? path.rfind('/') : 0));
    };
    add(trace.program.path);
    for (const trace::Library& library : trace.program.libraries)
        add(library.path);
    for (const trace::StringId path : paths_in(trace))
        add(trace.strings[path]);
    std::vector<std::string> folders;
    std::ranges::copy_if(found, std::back_inserter(folders),
                         [](const std::string& folder) { return folder.size() > 1 && folder.starts_with('/'); });
    std::ranges::stable_sort(folders, std::greater(), &std::string::size);
    return folders;
}

void drop_paths(Trace& trace) {
    const std::vector<std::string> folders = folders_in(trace);
    const auto strip = [&](std::string& text) {
        for (const std::string& folder : folders) {
            std::string rest;
            std::size_t done = 0;
            for (std::size_t at = 0; (at = text.find(folder, done)) != std::string::npos;) {
                const bool goes_on = text.compare(at + folder.size(), 1, "/") == 0;
                rest.append(text, done, at - done).append(goes_on ? "" : ".");
                done = at + folder.size() + (goes_on ? 1 : 0);
            }
            text = rest.append(text, done);
        }
    };
    const auto keep_name = [](std::string& path) { path.erase(0, path.rfind('/') + 1); };
    for (const trace::StringId path : paths_in(trace))
        keep_name(trace.strings[path]);
    trace::Program& program = trace.program;
    keep_name(program.path);
    if (program.arguments.front().starts_with('/'))
        keep_name(program.arguments.front());
    program.directory.clear();
    drop_facts_naming(program.outside, folders);
    for (trace::Library& library : program.libraries)
        keep_name(library.path);
    for (auto* texts : {&trace.strings, &trace.outcome.blind_spots})
        std::ranges::for_each(*texts, strip);
    for (std::string* text :
         {&trace.standard_output, &trace.standard_error, &trace.outcome.message, &trace.outcome.not_replayed})
        strip(*text);
    for (trace::Suppression& suppression : program.rules.suppressions)
        strip(suppression.text);
    strip(program.default_suppressions);
    // The stack and the heap hold copies of the arguments, so a replay needs them as they were.
    const std::vector<std::string> arguments = program.arguments;
    std::ranges::for_each(program.arguments, strip);
    program.omitted.arguments = program.omitted.arguments || arguments != program.arguments;
}

/// Equal values get equal stand-ins, which is all that an explanation needs.
void drop_values(Trace& trace) {
    std::map<std::size_t, std::unordered_map<std::string, std::uint64_t>> by_size;
    const auto stand_in = [&](const std::string& bytes) {
        auto& known = by_size[bytes.size()];
        return known.try_emplace(bytes, known.size()).first->second;
    };
    // It quotes the event that differed.
    if (!trace.outcome.not_replayed.empty())
        trace.outcome.not_replayed = "the reason was left out with the values";
    for (EventIndex index = 0; index < trace.size(); ++index) {
        Event& event = trace.events.items[index];
        const Site& site = trace.site(index);
        if (site.kind == Kind::Rmw)
            event.detail = stand_in(bytes_before(trace, index));
        if (has_value(site))
            event.value = stand_in(value_bytes(trace, index));
        else if (site.kind == Kind::Receive)
            event.value &= UINT32_MAX;
        event.wide_size = 0;
    }
    trace.events.wide_data.clear();
    trace.pointees.clear();
    for (trace::Region& region : trace.regions)
        if (!region.name_without_keys.empty())
            region.name = std::exchange(region.name_without_keys, "");
    for (trace::Thread& thread : trace.threads)
        thread.inputs.clear();
}

/// A failed assertion prints its text.
void drop_source(Trace& trace) {
    trace.sources.clear();
    if (trace.outcome.verdict != Verdict::Assertion)
        return;
    const std::string text = std::exchange(trace.outcome.message, "...");
    if (const std::size_t at = trace.standard_error.rfind(text); at != std::string::npos)
        trace.standard_error.replace(at, text.size(), "...");
}

} // namespace

std::vector<PrivateMatter> private_matter_in(const Trace& trace) {
    const trace::Program& program = trace.program;
    std::vector<std::string> sources;
    sources.reserve(trace.sources.size());
    for (const trace::Source& source : trace.sources)
        sources.push_back(file_name_of(trace.strings[source.path]));
    std::vector<std::string> folders = folders_in(trace);
    std::stable_partition(folders.begin(), folders.end(),
                          [](const std::string& folder) { return !folder.starts_with("/usr/"); });
    const auto values = static_cast<std::uint64_t>(std::ranges::count_if(
        trace.events.items, [&](const Event& event) { return has_value(trace.sites[event.site]); }));
    const std::size_t output = trace.standard_output.size() + trace.standard_error.size();
    return {{"source", &Omissions::source, sources.empty() ? "" : "the whole of " + first_few(sources)},
            {"values", &Omissions::values, program.omitted.values ? "" : counted(values, "value") + " read or written"},
            {"input", &Omissions::input, describe_input(program)},
            {"output", &Omissions::output, output == 0 ? "" : counted(output, "byte") + " that the program printed"},
            {"arguments", &Omissions::arguments, program.arguments.size() <= 1 ? "" : command_of(program)},
            {"paths", &Omissions::paths, first_few(folders)}};
}

void leave_out(Trace& trace, const Omissions& omissions) {
    Omissions& omitted = trace.program.omitted;
    if (omissions.source)
        drop_source(trace);
    if (omissions.values)
        drop_values(trace);
    if (omissions.values || omissions.input) {
        omitted.input = omitted.input || !describe_input(trace.program).empty();
        trace.program.input.bytes.clear();
        // What is left tells nothing, and lets a program that took no input replay as before.
        if (has_outside_input(trace.program))
            trace.program.outside = {};
    }
    if (omissions.output)
        trace.standard_output = trace.standard_error = "";
    if (omissions.arguments && trace.program.arguments.size() > 1) {
        trace.program.arguments.resize(1);
        omitted.arguments = true;
    }
    if (omissions.paths)
        drop_paths(trace);
    for (const auto part : {&Omissions::source, &Omissions::values, &Omissions::output, &Omissions::paths})
        omitted.*part = omitted.*part || omissions.*part;
}

} // namespace unravel::replay
