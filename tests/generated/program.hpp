// A small multithreaded program, in a form that can be both written out as C and interpreted.
//
// A thread has three local variables. `value` is what it last read, `seen` collects the values that it notes and is
// what it returns, and `block` points to heap memory. Shared objects stand in banks, and a thread counts them from its
// argument. So one routine can be started twice on the same objects, or on objects that have nothing in common.
#pragma once

#include <cstdint>
#include <vector>

namespace unravel::test::generated {

enum class MemoryOrder : std::uint8_t { Relaxed, Consume, Acquire, Release, AcqRel, SeqCst };

/// The first three are atomic. `Block` stands for what the thread's `block` points to.
enum class Bank : std::uint8_t { Atomic, SpinLock, Pointer, Data, Mutex, Rwlock, Semaphore, Condition, Section, Block };
inline constexpr int bank_size = 4;

enum class Action : std::uint8_t {
    // These act on any memory. One that reads sets `value`, or `block` if it reads a pointer.
    Load,
    Store,
    Await, ///< Spins until it reads something other than 0.
    // These are atomic.
    Add,
    Exchange,        ///< Of a pointer, it stores `block`, or null if the operand is 0.
    CompareExchange, ///< It expects `value`.
    Increment,       ///< A loop of compare-exchanges, the first of which expects `value`.
    TestAndSet,      ///< Spins on an exchange until it reads 0.
    Fence,

    // A lock is a mutex, a read-write lock or a semaphore. An attempt sets `value` to whether it succeeded.
    Lock,
    TryLock,
    Unlock,
    // A wait on a condition variable is Enqueue, Unlock, Wake and Lock, all with the same index.
    Enqueue,
    Wake,
    Signal,
    Broadcast,

    // These annotate a critical section.
    Request,
    Enter,
    Leave,

    Allocate,
    Free,
    Spawn, ///< Starts the routine `operand`, with `index` as its argument.
    Join,  ///< Sets `seen` to `seen * operand` plus the thread's result, or ignores that if the operand is 0.
    Print, ///< Prints the operand as a letter, and then `seen`.
    AssertNot,

    // No other thread can tell when these happen.
    Set,
    Note,
    JumpIfZero, ///< By `operand` instructions.
    JumpUnlessZero,
};

struct Instruction {
    Action action = Action::Note;
    Bank bank = Bank::Atomic;
    int index = 0;
    int operand = 0;
    MemoryOrder order = MemoryOrder::Relaxed;
    MemoryOrder failure_order = MemoryOrder::Relaxed;
    bool adds_value = false; ///< A store writes `value` plus the operand.
    bool is_shared = false;  ///< A read-write lock or a section is used by a reader.
    int handle = 0;          ///< Which of the thread's children is spawned or joined.
};

using Code = std::vector<Instruction>;

struct Program {
    /// The first is main, whose argument is 0.
    std::vector<Code> routines;
    bool has_endless_loop = false;
};

} // namespace unravel::test::generated
