#include "replay/attach/whereabouts.hpp"

#include "proto/atomic_file.hpp"
#include "proto/reader.hpp"
#include "recorder/launcher/executable.hpp"
#include "recorder/launcher/file_hash.hpp"
#include "replay/attach/archive.hpp"
#include "replay/inspect/text.hpp"
#include "replay/races/judge.hpp"

#include <unistd.h>

namespace unravel::replay {

namespace {

/// Null if there is none with those contents.
const PackedFiles::element_type::value_type* find_packed(const PackedFiles& files, const trace::Library& wanted) {
    if (!files)
        return nullptr;
    const auto found =
        !wanted.sha256.empty() ? files->find(wanted.sha256) : std::ranges::find_if(*files, [&](const auto& file) {
            return recorder::has_contents(wanted, file.second);
        });
    return found != files->end() ? &*found : nullptr;
}

bool holds_executable(const PackedFiles& files, const trace::Program& program) {
    return find_packed(files, recorder::executable_of(program)) != nullptr;
}

std::vector<trace::Library> all_files_of(const trace::Program& program) {
    std::vector<trace::Library> files = program.libraries;
    files.insert(files.begin(), recorder::executable_of(program));
    return files;
}

/// With a zip that the user has named in the place of the trace's own.
Whereabouts resolved(Whereabouts whereabouts) {
    const auto bytes = whereabouts.named ? trace::read_file(*whereabouts.named) : fail("none");
    if (const auto zip = bytes && is_archive(*bytes) ? parse_attachment(*bytes, "") : fail("none")) {
        whereabouts.packed = zip->files;
        whereabouts.named.reset();
    }
    return whereabouts;
}

Result<recorder::Launcher> launch_packed(const trace::Program& recorded, const Whereabouts& whereabouts) {
    const auto files = files_of(recorded, whereabouts);
    auto folder = files ? TemporaryFolder::create() : fail(files);
    if (!folder)
        return fail(folder);
    for (const ProgramFile& file : *files) {
        const std::filesystem::path path = folder->path() / file_name_of(file.path);
        std::error_code ignored;
        if (std::filesystem::exists(path, ignored))
            return fail("two files of the program are called {}, so it cannot run from the zip",
                        path.filename().string());
        if (const auto written = write_file(path, file.bytes); !written)
            return fail(written);
        std::filesystem::permissions(path, std::filesystem::perms::owner_all, ignored);
    }
    auto program = recorder::locate_program(recorded, folder->path() / file_name_of(recorded.path));
    if (!program)
        return fail(program);
    // There the program's relative paths to its libraries still lead somewhere.
    if (program->directory != recorded.directory)
        program->directory = folder->path();
    recorder::Launcher launcher = make_launcher(std::move(*program));
    launcher.run_from(std::make_shared<const TemporaryFolder>(std::move(*folder)), recorded);
    return launcher;
}

} // namespace

Result<std::vector<ProgramFile>> files_of(const trace::Program& program, const Whereabouts& whereabouts) {
    const Whereabouts places = resolved(whereabouts);
    const std::vector<trace::Library> wanted = all_files_of(program);
    std::vector<ProgramFile> files;
    for (const trace::Library& file : wanted) {
        if (std::ranges::find(wanted, file.hash, &trace::Library::hash)->path != file.path)
            continue;
        const auto* packed = find_packed(places.packed, file);
        std::optional<std::string> found = packed != nullptr ? std::optional(packed->second) : std::nullopt;
        const std::filesystem::path named = places.named.value_or("");
        for (const std::filesystem::path& path :
             {named, named.parent_path() / file_name_of(file.path), std::filesystem::path(file.path)})
            if (std::error_code ignored; !found && std::filesystem::is_regular_file(path, ignored))
                if (auto bytes = trace::read_file(path); bytes && recorder::has_contents(file, *bytes))
                    found = std::move(*bytes);
        if (!found)
            return fail("{} is missing, or has changed since the recording; name the recorded build with {}", file.path,
                        places.how_to_locate);
        files.push_back({file.path, std::move(*found)});
    }
    return files;
}

bool needs_trust(const Trace& trace, const Whereabouts& whereabouts) {
    const Whereabouts places = resolved(whereabouts);
    return !places.is_trusted && !places.named && holds_executable(places.packed, trace.program) &&
           !recorder::locate_program(trace.program, std::nullopt);
}

std::string packed_identity(const Trace& trace, const Whereabouts& whereabouts) {
    const Whereabouts places = resolved(whereabouts);
    std::string identity = command_of(trace.program);
    for (const trace::Library& file : all_files_of(trace.program))
        if (const auto* packed = find_packed(places.packed, file))
            identity += fmt::format("\n{} {}", packed->first, file_name_of(file.path));
    return identity;
}

Result<recorder::Launcher> launcher_for(const Trace& trace, const Whereabouts& whereabouts) {
    const trace::Program& recorded = trace.program;
    if (recorded.omitted.values || recorded.omitted.input || recorded.omitted.arguments)
        return fail("the trace was packed without its {}, so it can be read but not run again",
                    recorded.omitted.values  ? "values"
                    : recorded.omitted.input ? "input"
                                             : "arguments");
    if (needs_trust(trace, whereabouts))
        return fail("the program came inside the zip, and could do anything that you can; if you trust its sender, add "
                    "--trust to run: {}",
                    command_of(recorded));
    const Whereabouts places = resolved(whereabouts);
    auto program = recorder::locate_program(recorded, places.named, places.how_to_locate);
    auto launcher = !program && !places.named && places.is_trusted && holds_executable(places.packed, recorded)
                        ? launch_packed(recorded, places)
                        : program.map(make_launcher);
    if (launcher)
        launcher->inherit_sources(trace);
    return launcher;
}

std::string command_of(const trace::Program& program) {
    std::string command;
    for (const std::string& word : program.arguments)
        command += (command.empty() ? "" : " ") + shell_word(word);
    return command;
}

std::string file_name_of(std::string_view path) {
    constexpr std::size_t longest = 200;
    std::string name(path.substr(path.rfind('/') + 1).substr(0, longest));
    std::ranges::replace_if(
        name, [](unsigned char character) { return character < ' ' || character == '\\'; }, '_');
    return name.find_first_not_of('.') == std::string::npos ? "program" : name;
}

} // namespace unravel::replay
