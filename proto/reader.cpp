#include "proto/reader.hpp"

#include "proto/block_codec.hpp"
#include "proto/frames.hpp"
#include "proto/validation.hpp"
#include "proto/writer.hpp"

#include <array>
#include <fcntl.h>
#include <google/protobuf/stubs/logging.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <thread>
#include <unravel.pb.h>

namespace unravel::trace {
namespace {

constexpr const char* cut_off_message = "the trace file is cut off, so its last events and its verdict are missing";

tl::unexpected<Error> not_a_trace(std::string_view name) {
    return fail("{} is not an unravel trace; make one with 'unravel record -- PROGRAM'", name);
}

tl::unexpected<Error> damaged(std::string_view name, std::string_view how) {
    return fail("{} is damaged ({}); get a fresh copy or record again", name, how);
}

tl::unexpected<Error> over_limit(std::string_view name, std::string_view what) {
    return fail("{} is over the reader's limit of {}", name, what);
}

/// A few bytes can stand for a large message, so the parser gets a budget. It has no way to fail but to throw.
class MessageArena {
public:
    struct Exhausted {};

    explicit MessageArena(std::uint64_t budget) : arena_(options(budget)) {}

    Message& new_message() { return *google::protobuf::Arena::CreateMessage<Message>(&arena_); }
    std::uint64_t used() const { return arena_.SpaceAllocated(); }

private:
    static google::protobuf::ArenaOptions options(std::uint64_t budget) {
        budget_ = budget;
        google::protobuf::ArenaOptions options;
        options.max_block_size = std::size_t{1} << 20;
        options.block_alloc = [](std::size_t size) {
            if (size > budget_)
                throw Exhausted();
            budget_ -= size;
            return ::operator new(size);
        };
        options.block_dealloc = [](void* block, std::size_t) { ::operator delete(block); };
        return options;
    }

    static inline thread_local std::uint64_t budget_ = 0;
    google::protobuf::Arena arena_;
};

std::uint64_t most_events_in_memory() {
    const auto memory = static_cast<std::uint64_t>(::sysconf(_SC_PHYS_PAGES) * ::sysconf(_SC_PAGESIZE));
    return std::min(max_events, memory / 4 * 3 / sizeof(Event));
}

/// The kernel takes as long to provide the memory of a long trace as decoding takes, so another core asks for it.
std::jthread touch_ahead(std::vector<Event>& events) {
    constexpr std::size_t piece = 8 << 20;
    auto* const start = reinterpret_cast<char*>(events.data());
    const std::size_t size = events.capacity() * sizeof(Event);
    if (size < 4 * piece)
        return {};
    return std::jthread([=](const std::stop_token& stop) {
        for (std::size_t offset = piece - reinterpret_cast<std::uintptr_t>(start) % piece;
             offset + piece <= size && !stop.stop_requested(); offset += piece)
            ::madvise(start + offset, piece, MADV_POPULATE_WRITE);
    });
}

class Reader {
public:
    Reader(std::string_view bytes, std::string_view name) : name_(name), frames_(find_frames(bytes)) {}

    Result<Trace> read() {
        if (frames_.whole.empty())
            return frames_.is_cut_off ? damaged(name_, "it is cut off before its first event") : not_a_trace(name_);
        for (std::size_t number = 0; number < frames_.whole.size(); ++number) {
            if (has_ended_)
                return damaged(name_, "there is data after its end");
            // The first frame says whether the rest is worth a look.
            if (const auto status = add_frame(number).and_then([&] { return number == 0 ? check_size() : Result<>(); });
                !status)
                return fail(status);
        }
        if (has_ended_ && (frames_.damage || frames_.is_cut_off))
            return damaged(name_, "there is data after its end");
        if (frames_.damage)
            return damaged(name_, frames_.damage->message);
        if (!has_ended_) {
            trace_.outcome = {.message = cut_off_message};
            trace_.recount();
        }
        if (auto valid = validate(trace_); !valid)
            return damaged(name_, valid.error().message);
        return std::move(trace_);
    }

private:
    Result<> check_size() {
        if (frames_.decompressed_size > max_decompressed_size)
            return over_limit(name_, fmt::format("{} GiB, decompressed", max_decompressed_size >> 30));
        MessageArena arena(max_table_memory);
        Message& last = arena.new_message();
        if (const auto content = decompress_frame(frames_.whole.back());
            !content || !last.ParseFromString(*content) || !last.has_outcome())
            return {};
        if (last.outcome().events() > most_events_)
            return too_many_events();
        // Each takes a byte at least, so a false count cannot claim much.
        trace_.events.reserve(std::min(last.outcome().events(), frames_.decompressed_size));
        toucher_ = touch_ahead(trace_.events.items);

        return {};
    }

    tl::unexpected<Error> too_many_events() const {
        return over_limit(
            name_,
            fmt::format("{} events, which is what fits in this machine's memory; record with a smaller --max-size",
                        most_events_));
    }

    Result<> add_frame(std::size_t number) {
        const auto content = decompress_frame(frames_.whole[number]);
        if (!content)
            return damaged(name_, content.error().message);
        MessageArena arena(max_table_memory - std::min(table_memory_, max_table_memory));
        Message& message = arena.new_message();
        const bool parsed = message.ParseFromString(*content);
        if (message.format_version() > format_version && (number != 0 || message.has_program()))
            return fail("{} has trace format {}, and this unravel reads up to {}; install a newer unravel", name_,
                        message.format_version(), format_version);
        if (number == 0 && (!parsed || message.format_version() == 0 || !message.has_program()))
            return not_a_trace(name_);
        if (!parsed)
            return damaged(name_, "a frame is not valid protobuf");
        if (trace_.threads.size() + static_cast<std::size_t>(message.threads_size()) > max_threads)
            return over_limit(name_, fmt::format("{} threads", max_threads));
        if (const auto decoded = decode_tables(message, trace_); !decoded)
            return damaged(name_, decoded.error().message);
        for (const EventBlock& block : message.blocks()) {
            if (trace_.size() + static_cast<std::size_t>(block.site_size()) > most_events_ ||
                trace_.events.wide_data.size() > most_events_ * sizeof(Event))
                return too_many_events();
            if (const auto decoded = decode_block(block, trace_.sites.size(), trace_.threads.size(), trace_.events);
                !decoded)
                return damaged(name_, decoded.error().message);
        }
        has_ended_ = message.has_outcome();
        message.clear_blocks();
        if (message.ByteSizeLong() != 0)
            table_memory_ += arena.used() + content->size();
        return {};
    }

    std::string_view name_;
    Frames frames_;
    // The file has its own rows 0.
    Trace trace_{.strings = {}, .frames = {}, .types = {}, .objects = {}};
    std::uint64_t most_events_ = most_events_in_memory();
    std::uint64_t table_memory_ = 0;
    bool has_ended_ = false;
    google::protobuf::LogSilencer silence_;
    std::jthread toucher_;
};

} // namespace

bool is_cut_off(const Trace& trace) {
    return trace.outcome.verdict == Verdict::Unfinished && trace.outcome.message == cut_off_message;
}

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
        return Reader(bytes, name).read();
    } catch (const MessageArena::Exhausted&) {
        return over_limit(name, fmt::format("{} GiB of tables", max_table_memory >> 30));
    } catch (const std::bad_alloc&) {
        return fail("{} does not fit in memory; record with a smaller --max-size", name);
    }
}

Result<Trace> load(const std::filesystem::path& path) {
    const auto bytes = read_file(path);
    return bytes ? parse(*bytes, path.string()) : fail(bytes);
}

} // namespace unravel::trace
