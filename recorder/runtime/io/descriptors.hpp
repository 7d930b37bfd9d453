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
void note_standard_descriptors();
/// Also tells the launcher if this is the program's standard input.
DescriptorFacts examine(int descriptor);
Nature nature_of(int descriptor);
/// Whether it leads where standard input, output or error did at the start. The launcher sees to those.
bool descriptor_is_standard(int descriptor);
/// An option at the level of the socket that is an int, or 0.
int socket_option(int socket, int name);
/// SO_SNDTIMEO or SO_RCVTIMEO. It is 0 if the socket waits for ever.
timespec socket_timeout(int socket, int name);

struct Opening;
/// What could make the opening ready. Only steps may call this.
Reach reach_of(const Opening& opening, int descriptor);

} // namespace unravel::runtime
