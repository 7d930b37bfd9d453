#include "replay/attach/attachment.hpp"

#include "proto/frames.hpp"
#include "proto/reader.hpp"
#include "recorder/launcher/file_hash.hpp"
#include "replay/attach/archive.hpp"

namespace unravel::replay {

Result<Attachment> parse_attachment(std::string_view bytes, std::string_view name) {
    if (trace::starts_with_frame(bytes) || !is_archive(bytes))
        return trace::parse(bytes, name).map([](Trace trace) { return Attachment{std::move(trace)}; });
    auto entries = unpack(
        bytes, [](std::string_view start) { return trace::starts_with_frame(start) || start.starts_with("\177ELF"); });
    if (!entries)
        return fail("cannot open the archive {}: {}", name, entries.error().message);
    std::map<std::string, std::string> files;
    const ArchiveEntry* found = nullptr;
    for (ArchiveEntry& entry : *entries) {
        if (!trace::starts_with_frame(entry.bytes)) {
            const std::string hash = recorder::sha256_of(entry.bytes);
            files[hash] = std::move(entry.bytes);
        } else if (found == nullptr) {
            found = &entry;
        } else if (found->bytes != entry.bytes) {
            return fail("{} holds more than one trace, such as {} and {}; unpack it and name one", name, found->name,
                        entry.name);
        }
    }
    if (found == nullptr)
        return fail("the archive {} holds no unravel trace, or is cut off before it", name);
    return trace::parse(found->bytes, fmt::format("the trace in {}", name)).map([&](Trace trace) {
        return Attachment{std::move(trace),
                          std::make_shared<const std::map<std::string, std::string>>(std::move(files))};
    });
}

Result<Attachment> open_attachment(const std::filesystem::path& path) {
    return trace::read_file(path).and_then(
        [&](const std::string& bytes) { return parse_attachment(bytes, path.string()); });
}

Result<Trace> open_trace(const std::filesystem::path& path) {
    return open_attachment(path).map([](Attachment attachment) { return std::move(attachment.trace); });
}

} // namespace unravel::replay
