#pragma once

#include "proto/atomic_file.hpp"
#include "proto/table_codec.hpp"

namespace unravel::trace {

inline constexpr std::uint32_t format_version = 1;

/// Streams a trace into a file, so that its events need never be in memory all at once.
class Writer {
public:
    static Result<Writer> create(const std::filesystem::path& path);

    /// Writes the rows that `tables` has gained since the last call, and then `events`.
    Result<> append(const Trace& tables, const EventList& events);

    /// The same for a block that is encoded and compressed already.
    Result<> append_frame(const Trace& tables, std::string_view frame);
    /// Writes the remaining rows, the output and the outcome, and puts the file in place.
    Result<> finish(const Trace& tables);

private:
    explicit Writer(AtomicFile file) : file_(std::move(file)) {}
    Result<> write_new_rows(const Trace& tables);
    Result<> write_frame(const Message& message);

    AtomicFile file_;
    std::optional<TableSizes> written_;
};

/// The bytes of its file.
Result<std::string> serialise(const Trace& trace);
Result<> save(const Trace& trace, const std::filesystem::path& path);

} // namespace unravel::trace
