#include "proto/writer.hpp"

#include "proto/block_codec.hpp"
#include "proto/frames.hpp"
#include "proto/outside_codec.hpp"
#include "proto/reader.hpp"
#include "proto/temporary_folder.hpp"

#include <unravel.pb.h>

namespace unravel::trace {
namespace {

constexpr std::size_t events_per_block = 65536;

} // namespace

Result<Writer> Writer::create(const std::filesystem::path& path) {
    auto file = AtomicFile::create(path);
    if (!file)
        return fail(file);
    return Writer(std::move(*file));
}

Result<> Writer::append(const Trace& tables, const EventList& events) {
    Result<> status = write_new_rows(tables);
    for (std::span<const Event> left = events.items; status && !left.empty();) {
        const std::size_t count = std::min(left.size(), events_per_block);
        status = compress_frame(encode_block(left.first(count), events)).and_then([&](const std::string& frame) {
            return file_.write(frame);
        });
        left = left.subspan(count);
    }
    return status;
}

Result<> Writer::append_frame(const Trace& tables, std::string_view frame) {
    return write_new_rows(tables).and_then([&] { return file_.write(frame); });
}

Result<> Writer::finish(const Trace& tables) {
    Message ending;
    encode_ending(tables, ending);
    return write_new_rows(tables).and_then([&] { return write_frame(ending); }).and_then([&] {
        return file_.commit();
    });
}

Result<> Writer::write_new_rows(const Trace& tables) {
    Message message;
    // Standard input and the facts from outside may each take half of what a frame can hold.
    Message outside;
    if (!written_) {
        message.set_format_version(format_version);
        encode_program(tables.program, message);
        encode_outside(tables.program.outside, outside);
    }
    encode_rows(tables, written_.value_or(TableSizes{}), message);
    written_ = TableSizes::of(tables);
    const auto write = [this](const Message& part) {
        return part.ByteSizeLong() == 0 ? Result<>() : write_frame(part);
    };
    return write(message).and_then([&] { return write(outside); });
}

Result<> Writer::write_frame(const Message& message) {
    const auto frame = compress_frame(message.SerializeAsString());
    return frame ? file_.write(*frame) : fail(frame);
}

Result<std::string> serialise(const Trace& trace) {
    const auto folder = TemporaryFolder::create();
    return folder ? save(trace, folder->path() / "trace").and_then([&] { return read_file(folder->path() / "trace"); })
                  : fail(folder);
}

Result<> save(const Trace& trace, const std::filesystem::path& path) {
    auto writer = Writer::create(path);
    if (!writer)
        return fail(writer);
    return writer->append(trace, trace.events).and_then([&] { return writer->finish(trace); });
}

} // namespace unravel::trace
