// What a file descriptor is, and where it leads.
#pragma once

#include "recorder/protocol/addresses.hpp"
#include "recorder/runtime/thread/operation.hpp"

namespace unravel::runtime {

/// Every operation on a descriptor has this address, so they are all in one order and the numbers repeat.
inline constexpr Address descriptors_key = protocol::make_key(protocol::KeyType::Descriptors);

enum class Nature : std::uint8_t {
    Invalid,
    File,       ///< Never blocks.
    KernelFile, ///< In /proc or /sys, and different each time.
    RandomDevice,
    Pipe,
    Socket,
    Other, ///< A terminal, an eventfd.
};

struct DescriptorFacts {
    Nature nature = Nature::Invalid;
    /// The same for descriptors between which data can flow.
    std::uint32_t channel = 0;
};

/// Call once, before the program's own code runs.
void note_standard_input();
/// Also tells the launcher if this is the program's standard input.
DescriptorFacts examine(int descriptor);
/// Call for each descriptor that the program gets.
void note_descriptor(int descriptor);
/// Only steps may call these three.
void note_epoll_member(int epoll, int member, bool is_member);
void forget_epoll_members(int closed);
Reach reach_of(int descriptor);

} // namespace unravel::runtime
