#include "proto/frames.hpp"

#include <memory>
#include <zstd.h>
#include <zstd_errors.h>

namespace unravel::trace {

constexpr std::string_view magic = "\x28\xb5\x2f\xfd";

bool starts_with_frame(std::string_view bytes) {
    return bytes.starts_with(magic);
}

Result<std::string> compress_frame(std::string_view content) {
    if (content.size() > max_frame_size)
        return fail("a part of the trace is larger than the format's limit of {} MiB", max_frame_size >> 20);
    static thread_local const std::unique_ptr<ZSTD_CCtx, decltype(&ZSTD_freeCCtx)> context(ZSTD_createCCtx(),
                                                                                           ZSTD_freeCCtx);
    ZSTD_CCtx_setParameter(context.get(), ZSTD_c_checksumFlag, 1);
    ZSTD_CCtx_setParameter(context.get(), ZSTD_c_compressionLevel, 1);
    static thread_local std::string frame;
    frame.resize(std::max(frame.size(), ZSTD_compressBound(content.size())));
    const std::size_t size = ZSTD_compress2(context.get(), frame.data(), frame.size(), content.data(), content.size());
    if (ZSTD_isError(size))
        return fail("cannot compress the trace: {}", ZSTD_getErrorName(size));
    return frame.substr(0, size);
}

Result<std::string> decompress_frame(std::string_view frame) {
    const unsigned long long size = ZSTD_getFrameContentSize(frame.data(), frame.size());
    if (size > max_frame_size)
        return fail("a frame has no size, or one over the limit of {} MiB", max_frame_size >> 20);
    // The densest that zstd gets is 4 bytes for 128 KiB.
    if (size / 32768 > frame.size())
        return fail("a frame claims more than it can hold");
    std::string content(size, '\0');
    const std::size_t status = ZSTD_decompress(content.data(), content.size(), frame.data(), frame.size());
    if (ZSTD_isError(status))
        return fail("{}", ZSTD_getErrorName(status));
    return content;
}

Frames find_frames(std::string_view bytes) {
    constexpr std::size_t checksum_flag_byte = 4;
    Frames frames;
    while (!bytes.empty() && !frames.damage && !frames.is_cut_off) {
        const std::size_t stored = ZSTD_findFrameCompressedSize(bytes.data(), bytes.size());
        if (ZSTD_getErrorCode(stored) == ZSTD_error_srcSize_wrong) {
            // A damaged length also reaches past the end, but then the next frame is still there.
            const std::size_t next = bytes.find(magic, 1);
            if (next != std::string_view::npos &&
                ZSTD_isError(ZSTD_findFrameCompressedSize(&bytes[next], bytes.size() - next)) == 0)
                frames.damage = Error{"a frame has a wrong length"};
            frames.is_cut_off = !frames.damage;
        } else if (ZSTD_isError(stored) != 0) {
            frames.damage = Error{ZSTD_getErrorName(stored)};
        } else if (!starts_with_frame(bytes) || (bytes[checksum_flag_byte] & 4) == 0) {
            frames.damage = Error{"a frame has no checksum"};
        } else {
            frames.whole.push_back(bytes.substr(0, stored));
            frames.decompressed_size +=
                std::min<std::uint64_t>(ZSTD_getFrameContentSize(bytes.data(), stored), max_frame_size);
            bytes.remove_prefix(stored);
        }
    }
    return frames;
}

} // namespace unravel::trace
