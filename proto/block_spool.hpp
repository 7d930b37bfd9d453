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
    Result<> read_all(const Consumer& consume) const;

    /// About what the same events take in a trace file.
    std::uint64_t bytes() const { return bytes_; }
    std::uint64_t events() const { return events_; }

private:
    Descriptor file_;
    std::vector<std::pair<std::size_t, std::size_t>> sizes_; ///< Of each entry's events and its frame.
    std::uint64_t bytes_ = 0;
    std::uint64_t events_ = 0;
};

} // namespace unravel::trace
