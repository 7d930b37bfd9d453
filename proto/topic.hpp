// The words for what a run learns from outside its process. The runtime includes this too, so it needs no library.
// unravel.proto says what each means, and has the same numbers.
#pragma once

#include <cstdint>
#include <string_view>

namespace unravel::trace {

enum class Topic : std::uint8_t { Answer, Entry, Contents, Listing, Refusal, Received, Sent };
inline constexpr Topic last_topic = Topic::Sent;

/// When the program first noticed some input.
struct Arrival {
    std::int64_t time_ns = 0;
    std::uint64_t after = 0;
    std::uint32_t looks = 0;
    bool follows_reply = false;

    bool operator==(const Arrival&) const = default;
};

/// Why the facts of a run are not all that it learnt.
enum class Gap : std::uint8_t { None, Full, SharedWithChild };

// The names of the two answers that every run has.
inline constexpr std::string_view first_directory = "the first working directory";
inline constexpr std::string_view inherited_descriptors = "the inherited descriptors";

/// The result of a Contents fact for a file that was too large to keep.
inline constexpr std::int64_t left_in_place = -1;

/// The most bytes of facts that a run keeps. They go into one frame of the trace.
inline constexpr std::uint64_t most_fact_bytes = std::uint64_t{256} << 20;
/// Files may fill only this much of that, since a replay can still find a file where it was, but not a connection.
inline constexpr std::uint64_t most_file_bytes = std::uint64_t{64} << 20;

} // namespace unravel::trace
