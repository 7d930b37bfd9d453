// How the runtime asks the launcher what some machine code does.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>

namespace unravel::protocol {

struct CodeFacts {
    // Of the first instruction.
    bool is_valid = false;
    bool takes_outside_input = false; ///< A system call, or a read of the time or of a hardware random source.
    bool uses_only_registers = false; ///< It depends on and changes nothing but general registers and flags.

    // Of the instructions before the first jump, call or return.
    bool ends_at_first_branch = false; ///< That branch is the last instruction of the code.
    bool stores_to_frame = false;      ///< Through the stack pointer or the frame pointer.
    bool stores_elsewhere = false;

    // Of the first instruction's operands in memory.
    enum class Use : std::uint8_t { Stores, Loads, UpdatesAtomically };
    Use memory_use = Use::Stores;
    std::uint8_t memory_size = 0;
};

/// The key is a hash of the code, and never 0. It holds no address, so an answer from one run serves all later ones.
struct KnownCode {
    std::uint64_t key = 0;
    CodeFacts facts;
};

/// One question at a time. The runtime fills it in, sets Asked and wakes the futex. The launcher sets Idle again.
struct CodeQuery {
    enum State : std::uint32_t { Idle, Asked, Closed };

    std::atomic<std::uint32_t> state;
    std::uint32_t size;
    std::array<std::uint8_t, 128> code;
    KnownCode answer;
};

} // namespace unravel::protocol
