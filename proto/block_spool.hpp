#pragma once

#include "proto/descriptor.hpp"
#include "proto/result.hpp"
#include "proto/trace.hpp"

#include <functional>

namespace unravel::trace {

/// Parks events in a nameless temporary file, encoded as in a trace, so that a long run needs little memory.
class BlockSpool {
public:
    Result<> add(const EventList& events);
    Result<> read_all(const std::function<Result<>(const EventList&)>& consume) const;

    /// About what the same events take in a trace file.
    std::uint64_t bytes() const { return bytes_; }

private:
    Descriptor file_;
    std::vector<std::size_t> frame_sizes_;
    std::uint64_t bytes_ = 0;
};

} // namespace unravel::trace
