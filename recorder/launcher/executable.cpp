#include "recorder/launcher/executable.hpp"

#include "proto/reader.hpp"
#include "recorder/launcher/file_hash.hpp"
#include "recorder/protocol/channel.hpp"

#include <cstring>
#include <gelf.h>
#include <memory>
#include <sstream>
#include <unistd.h>

namespace unravel::recorder {
namespace {

namespace fs = std::filesystem;

bool is_file(const fs::path& path) {
    std::error_code ignored;
    return fs::is_regular_file(path, ignored);
}

std::optional<protocol::Marker> find_marker(std::string& image) {
    elf_version(EV_CURRENT);
    const std::unique_ptr<Elf, decltype(&elf_end)> elf(elf_memory(image.data(), image.size()), elf_end);
    std::size_t names = 0;
    if (!elf || elf_getshdrstrndx(elf.get(), &names) != 0)
        return std::nullopt;
    for (Elf_Scn* section = nullptr; (section = elf_nextscn(elf.get(), section)) != nullptr;) {
        GElf_Shdr header;
        const char* name = gelf_getshdr(section, &header) ? elf_strptr(elf.get(), names, header.sh_name) : nullptr;
        if (name == nullptr || std::strcmp(name, UNRAVEL_MARKER_SECTION) != 0)
            continue;
        const Elf_Data* data = elf_rawdata(section, nullptr);
        protocol::Marker marker;
        if (data == nullptr || data->d_buf == nullptr || data->d_size < sizeof(marker))
            return std::nullopt;
        std::memcpy(&marker, data->d_buf, sizeof(marker));
        return marker;
    }
    return std::nullopt;
}

Result<std::string> read_instrumented(const fs::path& path) {
    auto image = trace::read_file(path);
    if (!image)
        return image;
    const auto marker = find_marker(*image);
    if (!marker)
        return fail("{} is not instrumented; build it with 'unravel cc' or 'unravel c++'", path.string());
    if (marker->protocol_version > protocol::version)
        return fail("{} was built by a newer version of unravel; use that one, or build it again with this one",
                    path.string());
    if (marker->protocol_version < protocol::oldest_version)
        return fail("{} was built by a version of unravel that was never released; build it again", path.string());
    if (::access(path.c_str(), X_OK) != 0)
        return fail("{} is not executable; run 'chmod +x' on it", path.string());
    return image;
}

fs::path absolute_path(const fs::path& path) {
    std::error_code ignored;
    return fs::canonical(path, ignored);
}

} // namespace

std::optional<fs::path> find_in_path(const std::string& name) {
    if (name.find('/') != std::string::npos)
        return is_file(name) ? std::optional<fs::path>(name) : std::nullopt;
    const char* variable = std::getenv("PATH");
    std::istringstream folders(variable != nullptr ? variable : "/usr/local/bin:/usr/bin:/bin");
    for (std::string folder; std::getline(folders, folder, ':');)
        if (const fs::path path = fs::path(folder) / name; is_file(path) && ::access(path.c_str(), X_OK) == 0)
            return path;
    return std::nullopt;
}

Result<trace::Program> identify_program(const std::vector<std::string>& command) {
    if (command.empty())
        return fail("no program was given; name it after '--'");
    const std::string& name = command.front();
    // Someone who types the bare name of a file here means that file.
    const auto path = name.find('/') == std::string::npos && is_file(name) ? name : find_in_path(name);
    if (!path)
        return fail("cannot find the program {}; check the path, or build it with 'unravel cc'", name);
    const auto image = read_instrumented(*path);
    if (!image)
        return fail(image);
    const trace::Library file = describe_file(absolute_path(*path), *image);
    return trace::Program{.path = file.path,
                          .arguments = command,
                          .directory = absolute_path("."),
                          .hash = file.hash,
                          .sha256 = file.sha256};
}

Result<std::uint32_t> protocol_version_of(const trace::Program& program) {
    return read_instrumented(program.path).map([](std::string image) { return find_marker(image)->protocol_version; });
}

Result<trace::Program> locate_program(const trace::Program& recorded, const std::optional<fs::path>& moved_to,
                                      std::string_view how_to_locate) {
    const fs::path path = moved_to.value_or(recorded.path);
    // A recorder writes the real path. Any other, such as one through /proc, would lead to a file beside the trace.
    if (!is_file(path) || (!moved_to && path != absolute_path(path)))
        return fail("the program {} is missing; say where it is now with {}", path.string(), how_to_locate);
    const auto executable = read_instrumented(path);
    if (!executable)
        return fail(executable);
    if (!has_contents(executable_of(recorded), *executable))
        return fail("{} has changed since the recording; record again, or name the recorded build with {}",
                    path.string(), how_to_locate);
    // One that is missing may have moved with the program, and then the loader finds it or says so.
    for (const trace::Library& library : recorded.libraries)
        if (const auto image = moved_to || !is_file(library.path) ? fail("moved") : trace::read_file(library.path);
            image && !has_contents(library, *image))
            return fail("{} has changed since the recording; record again", library.path);
    trace::Program program = recorded;
    program.path = absolute_path(path);
    // A trace that is made from an old one gets the hashes of the file that has run.
    const trace::Library file = describe_file(path, *executable);
    program.hash = file.hash;
    program.sha256 = file.sha256;
    program.omitted = {};
    if (::access(recorded.directory.c_str(), X_OK) != 0)
        program.directory = absolute_path(".");
    return program;
}

} // namespace unravel::recorder
