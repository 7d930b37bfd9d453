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

Result<> BlockSpool::add(const EventList& events) {
    if (!file_) {
        auto file = nameless_file();
        if (!file)
            return fail(file);
        file_ = std::move(*file);
    }
    EventBlock block;
    encode_block(events.items, events, block);
    const auto frame = compress_frame(block.SerializeAsString());
    if (!frame)
        return fail(frame);
    if (!file_.write_all(*frame))
        return fail("cannot write a temporary file: {}; set TMPDIR to a folder with more room", system_message());
    frame_sizes_.push_back(frame->size());
    bytes_ += frame->size();
    return {};
}

Result<> BlockSpool::read_all(const std::function<Result<>(const EventList&)>& consume) const {
    EventList events;
    EventBlock block;
    std::string frame;
    off_t offset = 0;
    for (const std::size_t size : frame_sizes_) {
        frame.resize(size);
        if (::pread(file_.get(), frame.data(), size, offset) != static_cast<ssize_t>(size))
            return fail("cannot read a temporary file back: {}", system_message());
        offset += static_cast<off_t>(size);
        const auto content = decompress_frame(frame);
        events.clear();
        if (!content || !block.ParseFromString(*content) || !decode_block(block, UINT32_MAX, UINT32_MAX, events))
            return fail("a temporary file was damaged while the trace was being written");
        if (auto consumed = consume(events); !consumed)
            return consumed;
    }
    return {};
}

} // namespace unravel::trace
