#include "proto/frames.hpp"

#include <memory>
#include <zstd.h>
#include <zstd_errors.h>

namespace unravel::trace {

bool starts_with_frame(std::string_view bytes) {
    return bytes.starts_with("\x28\xb5\x2f\xfd");
}

Result<std::string> compress_frame(std::string_view content) {
    if (content.size() > max_frame_size)
        return fail("a part of the trace is larger than the format's limit of {} MiB", max_frame_size >> 20);
    const std::unique_ptr<ZSTD_CCtx, decltype(&ZSTD_freeCCtx)> context(ZSTD_createCCtx(), ZSTD_freeCCtx);
    ZSTD_CCtx_setParameter(context.get(), ZSTD_c_checksumFlag, 1);
    ZSTD_CCtx_setParameter(context.get(), ZSTD_c_compressionLevel, 1);
    std::string frame(ZSTD_compressBound(content.size()), '\0');
    const std::size_t size = ZSTD_compress2(context.get(), frame.data(), frame.size(), content.data(), content.size());
    if (ZSTD_isError(size))
        return fail("cannot compress the trace: {}", ZSTD_getErrorName(size));
    frame.resize(size);
    return frame;
}

Result<std::optional<std::string>> take_frame(std::string_view& bytes) {
    const std::size_t stored = ZSTD_findFrameCompressedSize(bytes.data(), bytes.size());
    if (ZSTD_getErrorCode(stored) == ZSTD_error_srcSize_wrong)
        return std::nullopt;
    if (ZSTD_isError(stored))
        return fail("{}", ZSTD_getErrorName(stored));
    const unsigned long long size = ZSTD_getFrameContentSize(bytes.data(), stored);
    if (size > max_frame_size)
        return fail("a frame has no size, or one over the limit of {} MiB", max_frame_size >> 20);
    std::string content(size, '\0');
    const std::size_t status = ZSTD_decompress(content.data(), content.size(), bytes.data(), stored);
    if (ZSTD_isError(status))
        return fail("{}", ZSTD_getErrorName(status));
    bytes.remove_prefix(stored);
    return content;
}

} // namespace unravel::trace
