#pragma once

#include "recorder/protocol/channel.hpp"
#include "recorder/runtime/memory/arena.hpp"
#include "recorder/runtime/memory/freed_memory.hpp"
#include "recorder/runtime/memory/store_buffer.hpp"
#include "recorder/runtime/memory/stretch.hpp"
#include "recorder/runtime/thread/call_stack.hpp"
#include "recorder/runtime/thread/gate.hpp"
#include "recorder/runtime/thread/log.hpp"
#include "recorder/runtime/thread/signal_queue.hpp"
#include "recorder/runtime/thread/spin_detector.hpp"

#include <pthread.h>

namespace unravel::runtime {

struct FutexWaiter;

enum class Life : std::uint8_t { Unused, Running, Finished };

/// Where an input comes from. Traces store these numbers.
enum class InputSource : std::uint8_t {
    Realtime,
    Monotonic,
    ProcessorTime,
    Random,
    Machine,
    Transfer,
    Timer,
    Ready,
    Port, ///< Only the first release has this one.
    Process,
    Signal,
    Descriptor,
    Waiter,
    Count
};

/// The operands and the result of the atomic operation in hand.
struct AtomicCall {
    enum class Change : std::uint8_t { None, Replace, Add, Subtract, And, Or, Xor, Nand, Swap, WeakSwap };

    Uint128 operand = 0;
    Uint128 expected = 0;
    Uint128 found = 0;
    Uint128 left = 0; ///< What it stored, or else what it found.
    Change change = Change::None;
    Order failure_order = Order::Relaxed;
};

/// Besides its registers, its stack and its operation, all that decides what a thread can do next. 'verify' compares
/// the bytes, so there is no padding, and no counter that only grows.
struct ThreadState {
    Random random;
    void* (*routine)(void*) = nullptr;
    void* routine_argument = nullptr;
    void* result = nullptr;
    pthread_mutex_t* robust_mutexes = nullptr; ///< The list of those that it holds.
    FutexWaiter* futex_waiter = nullptr;       ///< On its stack, while it is in the queue of a futex.
    Address requested_section = 0;
    Address lock_call_section = 0;
    /// A bit for each thread whose membarrier began when this one's store buffer was not empty, if it has not been
    /// since.
    std::uint64_t owes_fence_to = 0;
    /// What the hook puts back. On the runtime's stack it would be lost, since equal states share one copy of that.
    std::int64_t errno_at_hook = 0;
    std::array<Address, 3> known_locks{}; ///< Some of those that it holds, for 'verify'. The rest is 0.
    Address returned_to = 0; ///< The stack below this belongs to calls that have returned since its last step.
    /// It has used this after it was freed or destroyed, so its next step is a crash.
    struct {
        Address address = 0;
        Address pc = 0;
    } misuse;
    std::uint32_t lock_call_depth = 0;
    std::uint32_t atomic_depth = 0;
    std::uint32_t queue_rank = 0; ///< How many of its fellow waiters came before it.
    int destructor_rounds = 0;
    std::uint32_t unseen_accesses = 0; ///< See search/unseen_accesses.hpp.
    std::uint16_t kin = 0;             ///< See search/twins.hpp.
    bool was_cut = false;              ///< Its last move under 'verify' ended only because it was long.
    bool has_jumped = false;           ///< It has left functions without returning, or changed stacks.
    bool detached = false;
    bool cancel_requested = false;
    bool cancel_sent = false;     ///< The C library has been told too.
    bool cancels_at_once = false; ///< PTHREAD_CANCEL_ASYNCHRONOUS.
    bool shares_exceptions = false;
    bool woken = false;
    bool wakes_spuriously = false; ///< It may leave its queue without being woken.
    bool newborn = true;           ///< It has not had its first turn.
};
static_assert(std::has_unique_object_representations_v<ThreadState>);

/// How often a thread has done something since its last step.
class CountSinceStep {
public:
    /// Counts one more, and returns the count.
    std::uint32_t add(std::uint64_t step) {
        count_ = step == step_ ? count_ + 1 : 1;
        step_ = step;
        return count_;
    }

private:
    std::uint64_t step_ = 0;
    std::uint32_t count_ = 0;
};

/// What a slot's next thread starts afresh.
struct ThreadLife : ThreadState {
    std::uint32_t number = 0;
    std::uint32_t children = 0;
    std::uint32_t script_index = trace::no_thread;
    std::size_t choices_used = 0;
    std::array<std::size_t, static_cast<std::size_t>(InputSource::Count)> input_cursors{};
    pid_t shown_id = 0;
    std::uint64_t lineage = 0;              ///< A hash of its spawn path, and so the same in every schedule.
    bool has_chosen_processors = false;     ///< The program has set its affinity, or that of its creator.
    std::uint8_t scripted_signal_flags = 0; ///< Of the script's next signal.
    std::uint32_t outputs = 0;
    std::uint64_t step = 0;
    Stretch stretch;
    std::uint64_t accesses = 0; ///< Outside stretches.
    Operation operation;
    AtomicCall atomic;
    std::uint64_t digest_before = 0; ///< Of the memory that the operation writes.
    std::uint32_t held_locks = 0;
    Address last_named_section = 0;
    SpinDetector spin;
    CountSinceStep hints; ///< The spin hints that it has passed in a library.
    CountSinceStep clock_readings;
    bool announces_coroutines = false; ///< See hooks/sanitizer_fibers.cpp.
    std::uint64_t cycles = 0;          ///< What the processor's counter last showed it.
};

/// A slot's allocators. They have pages of their own, which a snapshot treats as the program's.
struct Allocators {
    Quarantine quarantine;
    Address mappings_used = 0;
    Arena heap;
    Arena library_heap;
};

struct Thread : ThreadLife {
    processor::Context context;
    Gate gate;
    std::atomic<Life> life{Life::Unused};
    std::atomic<bool> unsettled{false}; ///< Its operation is deferred, and has yet to be closed by `settle`.
    std::atomic<Address> queued_on{0};  ///< The condition variable, barrier or futex that it waits at.

    /// The waits that the handlers since the start of the current call would interrupt; None if none has run.
    std::atomic<Interruption> interrupted{Interruption::None};
    bool has_asked_its_identity = false; ///< In any run of this process.
    std::uint32_t slot = 0;
    std::atomic<pid_t> tid{0};
    pthread_t handle = 0;
    int* error_number = nullptr;
    protocol::Range stack;    ///< Without the thread-local storage above it.
    Address mapped_stack = 0; ///< The lowest address mapped for the stack.

    Log log;
    Allocators* allocators = nullptr;
    StoreBuffer stores;
    SignalQueue signals;
    CallStack calls;

    bool has_signal_due() const { return step >= signals.due_step.load(std::memory_order_relaxed); }
    bool is_running() const { return life.load(std::memory_order_acquire) == Life::Running; }
};

/// The calling thread while it runs the program's code. Null inside the runtime and in threads that unravel does not
/// manage, where every hook does the plain thing.
[[gnu::tls_model("initial-exec")]] inline constinit thread_local Thread*
    current_thread __asm__("unravel_current_thread") = nullptr;
/// The calling thread, inside the runtime too.
[[gnu::tls_model("initial-exec")]] inline constinit thread_local Thread*
    owning_thread __asm__("unravel_owning_thread") = nullptr;

} // namespace unravel::runtime
