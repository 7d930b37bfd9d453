// How the runtime asks the launcher what some machine code does.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>

namespace unravel::protocol {

/// What an instruction does that the runtime has to know of.
enum class Effect : std::uint8_t {
    None,
    Load,
    Store,
    Update, ///< A load and then a store, between which another thread can come.
    AtomicUpdate,
    Copy, ///< Of a string of elements, and so is the next.
    Fill,
    LoadFence,
    StoreFence,
    FullFence,
    // From here on, those that get a hook in a library too.
    SpinHint,
    SystemCall,
    CycleCount,
    CycleCountAndProcessor,
    ProcessorNumber,
    RandomNumber,
};

/// How an instruction finds its memory. Only the processor's own code gives the numbers a meaning.
struct Operand {
    static constexpr std::uint8_t no_register = UINT8_MAX;

    std::int64_t displacement = 0;
    std::uint8_t base = no_register;
    std::uint8_t index = no_register;
    std::uint8_t scale = 0;
    std::uint8_t bit_number = no_register; ///< A register that picks a bit, which may lie in another word.
    std::uint8_t result = no_register;     ///< Where a number that the instruction asks the machine for goes.
    bool is_thread_local = false;
    bool is_repeated = false;
};

struct CodeFacts {
    // Of the first instruction.
    bool is_valid = false;
    bool takes_outside_input = false; ///< A system call, or a read of the time or of a hardware random source.
    bool uses_only_registers = false; ///< It depends on and changes nothing but general registers and flags.
    bool is_plain = false;            ///< The same, but for the stack and the memory that `operand` names.
    std::uint8_t length = 0;
    Effect effect = Effect::None;
    Operand operand;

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
    static constexpr std::uint32_t no_module = UINT32_MAX;

    std::atomic<std::uint32_t> state;
    /// Unless this is `no_module`, it asks for the patch of the first module from this one on that needs any.
    std::uint32_t first_module;
    std::uint32_t size;
    std::array<std::uint8_t, 128> code;
    KnownCode answer;
};

} // namespace unravel::protocol
