#pragma once

#include "proto/descriptor.hpp"
#include "proto/result.hpp"
#include "proto/trace.hpp"

#include <functional>

namespace unravel::trace {

/// Parks events in a nameless temporary file, encoded as in a trace, so that a long run needs little memory.
class BlockSpool {
public:
    /// `frame` is empty, or what was added with the events.
    using Consumer = std::function<Result<>(const EventList& events, std::string_view frame)>;

    /// `frame` is kept as it is.
    Result<> add(const EventList& events, std::string_view frame = {});
    /// Leaves the events in memory, which spares encoding and decoding them. They do not count among the `bytes`.
    void hold(const EventList& events);
    Result<> read_all(const Consumer& consume) const;

    /// About what the same events take in a trace file.
    std::uint64_t bytes() const { return bytes_; }
    /// The memory that the held events take.
    std::uint64_t held_bytes() const { return held_bytes_; }
    std::uint64_t events() const { return events_; }

private:
    struct Entry {
        std::size_t block_size = 0; ///< 0 if its events are held.
        std::size_t frame_size = 0;
        EventList held;
    };

    Descriptor file_;
    std::vector<Entry> entries_;
    std::uint64_t held_bytes_ = 0;
    std::uint64_t bytes_ = 0;
    std::uint64_t events_ = 0;
};

} // namespace unravel::trace
