#include "proto/block_spool.hpp"

#include "proto/block_codec.hpp"
#include "proto/frames.hpp"
#include "proto/temporary_folder.hpp"

#include <cstdlib>
#include <fcntl.h>
#include <unravel.pb.h>

namespace unravel::trace {
namespace {

Result<Descriptor> nameless_file() {
    const std::string folder = temporary_root();
    std::string path = folder + "/unravel-XXXXXX";
    Descriptor file(::mkostemp(path.data(), O_CLOEXEC));
    if (!file)
        return fail("cannot create a temporary file in {}: {}; set TMPDIR to a writable folder", folder,
                    system_message());
    ::unlink(path.c_str());
    return file;
}

} // namespace

Result<> BlockSpool::add(const EventList& events, std::string_view frame) {
    if (!file_) {
        auto file = nameless_file();
        if (!file)
            return fail(file);
        file_ = std::move(*file);
    }
    const auto block = compress_frame(encode_block(events.items, events));
    if (!block)
        return fail(block);
    if (!file_.write_all(*block) || !file_.write_all(frame))
        return fail("cannot write a temporary file: {}; set TMPDIR to a folder with more room", system_message());
    entries_.push_back({block->size(), frame.size()});
    events_ += events.items.size();
    bytes_ += frame.empty() ? block->size() : frame.size();
    return {};
}

void BlockSpool::hold(const EventList& events) {
    entries_.push_back({.held = events});
    events_ += events.items.size();
    held_bytes_ += events.items.size() * sizeof(Event) + events.wide_data.size();
}

Result<> BlockSpool::read_all(const Consumer& consume) const {
    EventList events;
    ::unravel::Trace message;
    std::string entry;
    off_t offset = 0;
    for (const auto& [block_size, frame_size, held] : entries_) {
        if (block_size == 0) {
            if (auto consumed = consume(held, {}); !consumed)
                return consumed;
            continue;
        }
        entry.resize(block_size + frame_size);
        if (::pread(file_.get(), entry.data(), entry.size(), offset) != static_cast<ssize_t>(entry.size()))
            return fail("cannot read a temporary file back: {}", system_message());
        offset += static_cast<off_t>(entry.size());
        const auto content = decompress_frame(std::string_view(entry).substr(0, block_size));
        events.clear();
        if (!content || !message.ParseFromString(*content) || message.blocks_size() != 1 ||
            !decode_block(message.blocks(0), UINT32_MAX, UINT32_MAX, events))
            return fail("a temporary file was damaged while the trace was being written");
        if (auto consumed = consume(events, std::string_view(entry).substr(block_size)); !consumed)
            return consumed;
    }
    return {};
}

} // namespace unravel::trace
