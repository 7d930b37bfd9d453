#include "recorder/runtime/io/stream_steps.hpp"

#include "recorder/runtime/io/handling.hpp"
#include "recorder/runtime/io/transfer.hpp"
#include "recorder/runtime/primitives/library_locks.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

#include <span>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace unravel::runtime {
namespace {

/// The C library opens streams of its own, on whichever thread first needs a time zone or a user's name. Those stay
/// Unknown, and make no steps.
enum class Origin : std::uint8_t { Unknown, File, Channel };
std::array<std::atomic<Origin>, 65536> origins;

Origin origin_of(const std::FILE* stream) {
    const auto descriptor = static_cast<std::size_t>(stream->_fileno);
    return descriptor == STDIN_FILENO    ? Origin::File
           : descriptor < origins.size() ? origins[descriptor].load()
                                         : Origin::Unknown;
}

void set_origin(int descriptor, Origin origin) {
    if (static_cast<std::size_t>(descriptor) < origins.size())
        origins[static_cast<std::size_t>(descriptor)] = origin;
}

std::FILE* adopt(std::FILE* stream) {
    if (stream != nullptr && is_managed()) {
        const Nature nature = examine(stream->_fileno).nature;
        set_origin(stream->_fileno,
                   nature == Nature::Pipe || nature == Nature::Socket ? Origin::Channel : Origin::File);
    }
    return stream;
}

std::FILE* open_stream(decltype(&::fopen) real, const char* path, const char* mode, Address pc) {
    std::FILE* stream = nullptr;
    handle(handling_step(Handling::Open, -1, pc), [&] {
        stream = real(path, mode);
        return stream != nullptr ? stream->_fileno : -1;
    });
    return adopt(stream);
}

Address key_of(int descriptor) {
    return protocol::make_key(protocol::KeyType::Stream, static_cast<std::uint32_t>(std::max(descriptor, -1)));
}

using StreamTransfer = ssize_t (*)(std::FILE*, void*, ssize_t);
StreamTransfer library_read = nullptr;
StreamTransfer library_write = nullptr;

ssize_t read_for_stream(std::FILE* stream, void* bytes, ssize_t size) {
    if (!is_managed() || origin_of(stream) == Origin::Unknown)
        return library_read(stream, bytes, size);
    return transfer({Kind::Receive, stream->_fileno}, bytes, static_cast<std::size_t>(size));
}

ssize_t write_for_stream(std::FILE* stream, void* bytes, ssize_t size) {
    if (session.backend->capture_output(stream->_fileno, address_of(bytes), static_cast<std::size_t>(size)))
        return size;
    if (!is_managed() || origin_of(stream) != Origin::Channel)
        return library_write(stream, bytes, size);
    const ssize_t written = transfer({Kind::Send, stream->_fileno}, bytes, static_cast<std::size_t>(size));
    if (written < size)
        stream->_flags |= _IO_ERR_SEEN;
    return std::max<ssize_t>(written, 0);
}

/// With a C library that is built differently this finds nothing, and streams are a blind spot.
void patch_table(const char* name) {
    constexpr std::size_t entries = 21;
    auto* table = static_cast<StreamTransfer*>(find_next_symbol(name, nullptr));
    const Address first_page = address_of(table) / page_size * page_size;
    if (table == nullptr ||
        raw_syscall(SYS_mprotect, static_cast<long>(first_page),
                    static_cast<long>(address_of(table + entries) - first_page), PROT_READ | PROT_WRITE) != 0)
        return;
    for (StreamTransfer& entry : std::span(table, entries))
        if (entry != nullptr && (entry == library_read || entry == library_write))
            entry = entry == library_read ? read_for_stream : write_for_stream;
}

/// What unravel_begin_stream has done.
enum Opening : int { Nothing, OutputStep, Locked };

} // namespace

void route_streams_through_hooks() {
    library_read = reinterpret_cast<StreamTransfer>(find_next_symbol("_IO_file_read", nullptr));
    library_write = reinterpret_cast<StreamTransfer>(find_next_symbol("_IO_file_write", nullptr));
    patch_table("_IO_file_jumps");
    patch_table("_IO_wfile_jumps");
}

void begin_output(const std::FILE* stream, int descriptor, Address pc) {
    // Printing is a cancellation point only when a buffer is written, which in a real run is now and then.
    constexpr std::uint32_t outputs_per_cancellation_point = 64;
    Operation output = outside_library_lock(stream, Kind::Output, key_of(descriptor), pc);
    output.deferred = true;
    output.cancellable = ++current_thread->outputs % outputs_per_cancellation_point == 0;
    while (submit(output).attempt == Attempt::Cancelled) {
        settle_now();
        act_on_cancellation();
    }
}

// streams.c calls these two around each of its functions.
extern "C" int unravel_begin_stream(std::FILE* stream, bool prints, const void* pc) {
    // With one thread, only what the user will see is worth a step.
    const bool is_seen = prints && (stream == stdout || stream == stderr);
    if (!is_managed() || stream == nullptr || (has_been_single_threaded() && !is_seen)) {
        settle_now();
        return Nothing;
    }
    if (prints && origin_of(stream) != Origin::Channel) {
        begin_output(stream, stream->_fileno, address_of(pc));
        return OutputStep;
    }
    take_library_lock(stream, key_of(stream->_fileno), Wait::for_ever(), address_of(pc));
    return Locked;
}

extern "C" void unravel_end_stream(std::FILE* stream, int opening, long bytes, const void* pc) {
    if (opening == OutputStep)
        finish_call(Kind::Output, static_cast<std::uint64_t>(std::max(bytes, 0L)));
    else if (opening == Locked)
        release_library_lock(stream, key_of(stream->_fileno), address_of(pc));
}

UNRAVEL_HOOK void flockfile(std::FILE* stream) noexcept {
    if (is_managed())
        take_library_lock(stream, key_of(stream->_fileno), Wait::for_ever(), UNRAVEL_CALLER);
    UNRAVEL_REAL(flockfile)(stream);
}

UNRAVEL_HOOK int ftrylockfile(std::FILE* stream) noexcept {
    if (!is_managed())
        return UNRAVEL_REAL(ftrylockfile)(stream);
    if (!take_library_lock(stream, key_of(stream->_fileno), Wait::not_at_all(), UNRAVEL_CALLER))
        return EBUSY;
    UNRAVEL_REAL(flockfile)(stream);
    return 0;
}

UNRAVEL_HOOK void funlockfile(std::FILE* stream) noexcept {
    UNRAVEL_REAL(funlockfile)(stream);
    release_library_lock(stream, key_of(stream->_fileno), UNRAVEL_CALLER);
}

UNRAVEL_HOOK std::FILE* fopen(const char* path, const char* mode) {
    return open_stream(UNRAVEL_REAL(fopen), path, mode, UNRAVEL_CALLER);
}

UNRAVEL_HOOK std::FILE* fopen64(const char* path, const char* mode) {
    return open_stream(UNRAVEL_REAL(fopen64), path, mode, UNRAVEL_CALLER);
}

UNRAVEL_HOOK std::FILE* fdopen(int descriptor, const char* mode) noexcept {
    settle_now();
    return adopt(UNRAVEL_REAL(fdopen)(descriptor, mode));
}

UNRAVEL_HOOK int fclose(std::FILE* stream) {
    const auto real = UNRAVEL_REAL(fclose);
    const int descriptor = stream->_fileno;
    // What is left in the buffer may have to wait for a reader, which cannot happen inside the step.
    const int flushed = is_managed() && origin_of(stream) == Origin::Channel ? ::fflush(stream) : 0;
    const int closed = handle(handling_step(Handling::Close, descriptor, UNRAVEL_CALLER, apply_close), [&] {
        set_origin(descriptor, Origin::Unknown);
        return real(stream);
    });
    return flushed != 0 ? flushed : closed;
}

} // namespace unravel::runtime
