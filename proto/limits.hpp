// What a trace may hold. These bound what a hostile file can make a reader do.
#pragma once

#include <cstddef>
#include <cstdint>

namespace unravel::trace {

inline constexpr std::size_t max_frame_size = std::size_t{512} << 20;
inline constexpr std::uint64_t max_decompressed_size = std::uint64_t{32} << 30;
/// All but the events, as the reader's messages hold it.
inline constexpr std::uint64_t max_table_memory = std::uint64_t{1} << 30;
inline constexpr std::uint64_t max_events = UINT32_MAX - 1;
inline constexpr std::size_t max_threads = 1'000'000;
inline constexpr std::size_t max_type_nesting = 256;
/// With inlined calls.
inline constexpr std::size_t max_stack_depth = 100'000;

} // namespace unravel::trace
