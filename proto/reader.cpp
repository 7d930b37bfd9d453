#include "proto/reader.hpp"

#include "proto/block_codec.hpp"
#include "proto/frames.hpp"
#include "proto/validation.hpp"
#include "proto/writer.hpp"

#include <array>
#include <fcntl.h>
#include <google/protobuf/stubs/logging.h>
#include <sys/stat.h>
#include <unravel.pb.h>

namespace unravel::trace {
namespace {

tl::unexpected<Error> not_a_trace(std::string_view name) {
    return fail("{} is not an unravel trace; make one with 'unravel record -- PROGRAM'", name);
}

tl::unexpected<Error> damaged(std::string_view name, std::string_view how) {
    return fail("{} is damaged ({}); get a fresh copy or record again", name, how);
}

Result<> add_message(const Message& message, Trace& trace) {
    Result<> status = decode_tables(message, trace);
    for (const EventBlock& block : message.blocks())
        if (status)
            status = decode_block(block, trace.sites.size(), trace.threads.size(), trace.events);
    return status;
}

void mark_as_cut_off(Trace& trace) {
    trace.outcome = {.message = "the trace file is cut off, so its last events and its verdict are missing",
                     .events = trace.size()};
    for (Thread& thread : trace.threads)
        thread.steps = 0;
    for (const Event& event : trace.events.items)
        trace.threads[event.thread].steps = std::max(trace.threads[event.thread].steps, event.step);
}

Result<Trace> parse_frames(std::string_view bytes, std::string_view name) {
    // The file has its own rows 0.
    Trace trace{.strings = {}, .frames = {}, .types = {}, .objects = {}};
    const google::protobuf::LogSilencer silence;
    Message message;
    std::size_t frames = 0;
    while (!bytes.empty() && !message.has_outcome()) {
        const auto content = take_frame(bytes);
        if (!content)
            return frames == 0 ? not_a_trace(name) : damaged(name, content.error().message);
        if (!*content)
            break;
        const bool parsed = message.ParseFromString(**content);
        if (frames++ == 0 && (!parsed || message.format_version() == 0 || !message.has_program()))
            return not_a_trace(name);
        if (message.format_version() > format_version)
            return fail("{} has trace format {}, and this unravel reads up to {}; install a newer unravel", name,
                        message.format_version(), format_version);
        if (!parsed)
            return damaged(name, "a frame is not valid protobuf");
        if (auto added = add_message(message, trace); !added)
            return damaged(name, added.error().message);
    }
    if (frames == 0)
        return damaged(name, "it is cut off before its first event");
    if (!message.has_outcome())
        mark_as_cut_off(trace);
    else if (!bytes.empty())
        return damaged(name, "there is data after its end");
    if (auto valid = validate(trace); !valid)
        return damaged(name, valid.error().message);
    return trace;
}

} // namespace

Result<std::string> read_file(const std::filesystem::path& path) {
    const Descriptor file(::open(path.c_str(), O_RDONLY | O_CLOEXEC));
    struct stat status {};
    if (!file || ::fstat(file.get(), &status) != 0)
        return fail("cannot read {}: {}; check the path", path.string(), system_message());
    if (!S_ISREG(status.st_mode) && !S_ISFIFO(status.st_mode))
        return fail("cannot read {}: it is not a file; check the path", path.string());
    std::string bytes;
    bytes.reserve(static_cast<std::size_t>(status.st_size));
    std::array<char, 65536> buffer;
    for (;;) {
        const ssize_t count = ::read(file.get(), buffer.data(), buffer.size());
        if (count == 0)
            return bytes;
        if (count > 0)
            bytes.append(buffer.data(), static_cast<std::size_t>(count));
        else if (errno != EINTR)
            return fail("cannot read {}: {}", path.string(), system_message());
    }
}

Result<Trace> parse(std::string_view bytes, std::string_view name) {
    if (!starts_with_frame(bytes))
        return not_a_trace(name);
    try {
        return parse_frames(bytes, name);
    } catch (const std::bad_alloc&) {
        return fail("{} does not fit in memory; record with a smaller --max-size", name);
    }
}

Result<Trace> load(const std::filesystem::path& path) {
    const auto bytes = read_file(path);
    return bytes ? parse(*bytes, path.string()) : fail(bytes);
}

} // namespace unravel::trace
