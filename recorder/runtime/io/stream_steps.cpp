#include "recorder/runtime/io/stream_steps.hpp"

#include "recorder/runtime/io/files.hpp"
#include "recorder/runtime/io/handling.hpp"
#include "recorder/runtime/io/transfer.hpp"
#include "recorder/runtime/primitives/library_locks.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

#include <fcntl.h>
#include <span>
#include <stdio_ext.h>
#include <sys/mman.h>
#include <sys/stat.h>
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

/// The flags of open for a mode of fopen, or -1.
int flags_for(std::string_view mode) {
    mode = text_from(mode, 0, mode.find(','));
    const auto has = [=](char letter) { return mode.find(letter) != std::string_view::npos; };
    if (!mode.starts_with('r') && !mode.starts_with('w') && !mode.starts_with('a'))
        return -1;
    const int access = has('+') ? O_RDWR : mode.starts_with('r') ? O_RDONLY : O_WRONLY;
    const int creation = mode.starts_with('w') ? O_CREAT | O_TRUNC : mode.starts_with('a') ? O_CREAT | O_APPEND : 0;
    return access | creation | (has('x') ? O_EXCL : 0) | (has('e') ? O_CLOEXEC : 0);
}

int open_for_stream(const char* path, const char* mode, Address pc) {
    constexpr mode_t for_everyone = 0666;
    const int flags = flags_for(mode);
    return static_cast<int>(as_result(flags < 0 ? -EINVAL : open_file(AT_FDCWD, path, flags, for_everyone, pc)));
}

/// Only opening by name gives a stream a new mode or character set. So the C library opens /dev/null, and the file
/// then takes that descriptor's place. `stream` is null for a new one.
std::FILE* reopen_stream(int descriptor, const char* mode, std::FILE* stream) {
    // /dev/null exists, which an 'x' would object to.
    std::array<char, 64> plain_mode{};
    const std::string_view given = text_from(mode, 0, plain_mode.size() - 1);
    const std::size_t letters = std::min(given.find(','), given.size());
    std::ranges::copy(text_from(given, letters),
                      std::ranges::remove_copy(text_from(given, 0, letters), plain_mode.data(), 'x').out);
    stream = stream != nullptr ? UNRAVEL_REAL(freopen)("/dev/null", plain_mode.data(), stream)
                               : UNRAVEL_REAL(fopen)("/dev/null", plain_mode.data());
    if (stream != nullptr) {
        ::dup3(descriptor, stream->_fileno, flags_for(mode) & O_CLOEXEC);
        // The C library has noted a position in /dev/null. This is its mark for an unknown one.
        stream->_offset = -1;
    }
    ::close(descriptor);
    return adopt(stream);
}

std::FILE* open_stream(const char* path, const char* mode, Address pc) {
    if (!is_managed())
        return UNRAVEL_REAL(fopen)(session.is_sealed ? with_real_ids(path).c_str() : path, mode);
    const int descriptor = open_for_stream(path, mode, pc);
    if (descriptor < 0)
        return nullptr;
    if (std::string_view(mode).find(',') != std::string_view::npos)
        return reopen_stream(descriptor, mode, nullptr);
    // fopen starts an appending stream at the end, and fdopen does not.
    if ((flags_for(mode) & (O_APPEND | O_ACCMODE)) == (O_APPEND | O_WRONLY))
        raw_syscall(SYS_lseek, descriptor, 0, SEEK_END);
    return adopt(UNRAVEL_REAL(fdopen)(descriptor, mode));
}

std::FILE* redirect_stream(const char* path, const char* mode, std::FILE* stream, Address pc) {
    if (!is_managed() || path == nullptr)
        return UNRAVEL_REAL(freopen)(path, mode, stream);
    ::fflush(stream);
    const int descriptor = open_for_stream(path, mode, pc);
    return descriptor >= 0 ? reopen_stream(descriptor, mode, stream) : nullptr;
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

using StreamStatus = int (*)(std::FILE*, struct stat*);
StreamStatus library_status = nullptr;

/// The size of a stream's buffer decides how many reads it makes, so it must not depend on the file system.
int status_for_stream(std::FILE* stream, struct stat* status) {
    const int result = library_status(stream, status);
    if (result == 0 && origin_of(stream) != Origin::Unknown)
        status->st_blksize = page_size;
    return result;
}

/// With a C library that is built differently this finds nothing, and streams are a blind spot.
void patch_table(const char* name) {
    constexpr std::size_t entries = 21;
    auto* table = static_cast<void**>(find_next_symbol(name, nullptr));
    const Address first_page = address_of(table) / page_size * page_size;
    if (table == nullptr ||
        raw_syscall(SYS_mprotect, static_cast<long>(first_page),
                    static_cast<long>(address_of(table + entries) - first_page), PROT_READ | PROT_WRITE) != 0)
        return;
    const auto replace = [=](auto original, auto own) {
        if (original != nullptr)
            std::ranges::replace(std::span(table, entries), reinterpret_cast<void*>(original),
                                 reinterpret_cast<void*>(own));
    };
    replace(library_read, read_for_stream);
    replace(library_write, write_for_stream);
    replace(library_status, status_for_stream);
}

/// What unravel_begin_stream has done.
enum Opening : int { Nothing, OutputStep, Locked };

} // namespace

void route_streams_through_hooks() {
    library_read = reinterpret_cast<StreamTransfer>(find_next_symbol("_IO_file_read", nullptr));
    library_write = reinterpret_cast<StreamTransfer>(find_next_symbol("_IO_file_write", nullptr));
    library_status = reinterpret_cast<StreamStatus>(find_next_symbol("_IO_file_stat", nullptr));
    patch_table("_IO_file_jumps");
    patch_table("_IO_wfile_jumps");
}

void note_redirection(int descriptor, bool is_channel) {
    if (descriptor == STDOUT_FILENO || descriptor == STDERR_FILENO)
        set_origin(descriptor, is_channel ? Origin::Channel : Origin::Unknown);
}

bool is_console(int descriptor) {
    return (descriptor == STDOUT_FILENO || descriptor == STDERR_FILENO) &&
           origins[static_cast<std::size_t>(descriptor)] != Origin::Channel;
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
    return open_stream(path, mode, UNRAVEL_CALLER);
}

UNRAVEL_HOOK std::FILE* fopen64(const char* path, const char* mode) {
    return open_stream(path, mode, UNRAVEL_CALLER);
}

UNRAVEL_HOOK std::FILE* setmntent(const char* path, const char* mode) noexcept {
    return open_stream(path, ShortText(mode, "e").c_str(), UNRAVEL_CALLER);
}

UNRAVEL_HOOK std::FILE* freopen(const char* path, const char* mode, std::FILE* stream) {
    return redirect_stream(path, mode, stream, UNRAVEL_CALLER);
}

UNRAVEL_HOOK std::FILE* freopen64(const char* path, const char* mode, std::FILE* stream) {
    return redirect_stream(path, mode, stream, UNRAVEL_CALLER);
}

UNRAVEL_HOOK std::FILE* fdopen(int descriptor, const char* mode) noexcept {
    settle_now();
    return adopt(UNRAVEL_REAL(fdopen)(descriptor, mode));
}

UNRAVEL_HOOK int fclose(std::FILE* stream) {
    const auto real = UNRAVEL_REAL(fclose);
    if (!is_managed())
        return real(stream);
    settle_now();
    const int descriptor = stream->_fileno;
    // What is left in the buffer may have to wait for a reader, which cannot happen inside the step. And what goes to
    // a file has to be there while that still counts as open for writing.
    const int flushed = origin_of(stream) == Origin::Channel ? ::fflush(stream)
                        : ::__fpending(stream) != 0          ? UNRAVEL_REAL(fflush)(stream)
                                                             : 0;
    Operation step = handling_step(Handling::Close, descriptor, UNRAVEL_CALLER,
                                   [](Thread& self) { before_closing(self, descriptor_of(self)); });
    step.deferred = true;
    submit(step);
    set_origin(descriptor, Origin::Unknown);
    const int closed = real(stream);
    finish_call(step.kind, step.value, step.detail);
    return flushed != 0 ? flushed : closed;
}

} // namespace unravel::runtime
