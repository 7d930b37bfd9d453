// The kinds of event, and one table of what each kind does.
//
// The runtime's memory models, the race detector, the search for causes and the timeline all ask this table, so they
// cannot disagree about what orders two threads or what competes. The runtime includes it, so it needs no library.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace unravel::trace {

/// The numbers are those of unravel.proto. Traces and programs hold them, so a new kind goes last. Nothing else depends
/// on the order.
enum class Kind : std::uint8_t {
    Read,
    Write,
    Rmw,
    Fence,
    Lock,
    Unlock,
    Wait,
    Wake,
    Signal,
    Broadcast,
    SemWait,
    SemPost,
    Spawn,
    Start,
    Finish,
    Join,
    Detach,
    Cancel,
    Sleep,
    Yield,
    Request,
    Enter,
    Leave,
    Choose,
    AtomicBegin,
    AtomicEnd,
    Output,
    Heap,
    Spin,
    Assert,
    Crash,
    Exit,
    Free,
    Receive,
    Send,
    Poll,
    Descriptor,
    Acquire,
    Release,
    Ignore,
    TestCancel,
    Flush,
    Init,
    Destroy,
    Membarrier,
};

/// What an event is about.
enum class Subject : std::uint8_t {
    Access,     ///< Memory that the program's code loads or stores.
    Memory,     ///< Memory that changes in another way.
    Primitive,  ///< A lock, condition variable, barrier, futex or semaphore.
    Thread,     ///< A thread's life.
    Order,      ///< Nothing but the order between threads.
    Descriptor, ///< A file descriptor.
    Annotation, ///< A call of <unravel.h>.
    Ending,     ///< The end of the run.
    Other,
};

/// The way by which what an event releases reaches an event that acquires.
enum class Route : std::uint8_t {
    None,
    MemoryOrder, ///< By the rules for atomics and fences. The event's own order says whether it acquires or releases.
    Object,      ///< To every later acquire at the same address.
    WaitQueue,   ///< To the threads that it wakes.
    Thread,      ///< To or from the thread that starts, ends or is cancelled.
    Channel,     ///< Through the kernel, with the data.
    /// Through a lock inside the C library. That decides what a load can see, but no program may rely on it, so it does
    /// not excuse a race.
    InternalLock,
    EveryThread, ///< To and from each other thread, wherever that one stands, but not from one of them to another.
};

/// How an event competes with another thread's event on the same thing: whether it matters which comes first.
enum class Conflict : std::uint8_t {
    None,
    Observes, ///< With those that change the thing.
    Changes,  ///< With those that observe or change it.
    Commutes, ///< The same, but not with its own kind.
    Follows,  ///< It only completes an earlier event, which is the one that competed.
};

enum Effect : std::uint8_t {
    Reads = 1 << 0,
    Writes = 1 << 1,
    Acquires = 1 << 2,
    Releases = 1 << 3,
    Blocks = 1 << 4,      ///< It may have to wait for another thread.
    NamesThread = 1 << 5, ///< Its value is the number of a thread.
    Drains = 1 << 6,      ///< Under TSO, the thread's buffered stores reach memory first. See drains_buffer.
};

struct KindTraits {
    Kind kind;
    const char* name; ///< As in the JSON output.
    Subject subject;
    Route route;
    Conflict conflict;
    unsigned effects;

    constexpr bool has(Effect effect) const { return (effects & effect) != 0; }
};

// clang-format off
inline constexpr auto kinds = std::to_array<KindTraits>({
    {Kind::Read,        "read",         Subject::Access,     Route::MemoryOrder,  Conflict::Observes, Reads},
    {Kind::Write,       "write",        Subject::Access,     Route::MemoryOrder,  Conflict::Changes,  Writes},
    {Kind::Rmw,         "rmw",          Subject::Access,     Route::MemoryOrder,  Conflict::Changes,  Reads | Writes | Drains},
    {Kind::Fence,       "fence",        Subject::Order,      Route::MemoryOrder,  Conflict::None,     0},
    {Kind::Lock,        "lock",         Subject::Primitive,  Route::Object,       Conflict::Changes,  Acquires | Blocks | Drains},
    {Kind::Unlock,      "unlock",       Subject::Primitive,  Route::Object,       Conflict::Follows,  Releases | Drains},
    {Kind::Wait,        "wait",         Subject::Primitive,  Route::WaitQueue,    Conflict::Observes, Releases | Drains},
    {Kind::Wake,        "wake",         Subject::Primitive,  Route::WaitQueue,    Conflict::Follows,  Acquires | Blocks | Drains},
    {Kind::Signal,      "signal",       Subject::Primitive,  Route::WaitQueue,    Conflict::Changes,  Releases | Drains},
    {Kind::Broadcast,   "broadcast",    Subject::Primitive,  Route::WaitQueue,    Conflict::Changes,  Acquires | Releases | Drains},
    {Kind::SemWait,     "sem-wait",     Subject::Primitive,  Route::Object,       Conflict::Changes,  Acquires | Blocks | Drains},
    {Kind::SemPost,     "sem-post",     Subject::Primitive,  Route::Object,       Conflict::Commutes, Releases | Drains},
    {Kind::Spawn,       "spawn",        Subject::Thread,     Route::Thread,       Conflict::None,     Releases | NamesThread | Drains},
    {Kind::Start,       "start",        Subject::Thread,     Route::Thread,       Conflict::None,     Acquires | Drains},
    {Kind::Finish,      "finish",       Subject::Thread,     Route::Thread,       Conflict::None,     Releases | Drains},
    {Kind::Join,        "join",         Subject::Thread,     Route::Thread,       Conflict::None,     Acquires | Blocks | NamesThread | Drains},
    {Kind::Detach,      "detach",       Subject::Thread,     Route::None,         Conflict::None,     NamesThread | Drains},
    {Kind::Cancel,      "cancel",       Subject::Thread,     Route::Thread,       Conflict::Changes,  Releases | NamesThread | Drains},
    {Kind::Sleep,       "sleep",        Subject::Other,      Route::None,         Conflict::None,     Drains},
    {Kind::Yield,       "yield",        Subject::Other,      Route::None,         Conflict::None,     Drains},
    {Kind::Request,     "request",      Subject::Annotation, Route::None,         Conflict::None,     0},
    {Kind::Enter,       "enter",        Subject::Annotation, Route::None,         Conflict::None,     0},
    {Kind::Leave,       "leave",        Subject::Annotation, Route::None,         Conflict::None,     0},
    {Kind::Choose,      "choose",       Subject::Annotation, Route::None,         Conflict::None,     0},
    {Kind::AtomicBegin, "atomic-begin", Subject::Annotation, Route::Object,       Conflict::None,     Acquires},
    {Kind::AtomicEnd,   "atomic-end",   Subject::Annotation, Route::Object,       Conflict::None,     Releases},
    {Kind::Output,      "output",       Subject::Other,      Route::InternalLock, Conflict::None,     Acquires | Releases | Drains},
    {Kind::Heap,        "heap",         Subject::Other,      Route::None,         Conflict::None,     0},
    {Kind::Spin,        "spin",         Subject::Other,      Route::None,         Conflict::None,     Reads},
    {Kind::Assert,      "assert",       Subject::Ending,     Route::None,         Conflict::None,     0},
    {Kind::Crash,       "crash",        Subject::Ending,     Route::None,         Conflict::None,     0},
    {Kind::Exit,        "exit",         Subject::Ending,     Route::None,         Conflict::None,     Drains},
    {Kind::Free,        "free",         Subject::Memory,     Route::None,         Conflict::Changes,  Writes},
    {Kind::Receive,     "receive",      Subject::Descriptor, Route::Channel,      Conflict::Changes,  Acquires | Blocks | Drains},
    {Kind::Send,        "send",         Subject::Descriptor, Route::Channel,      Conflict::Changes,  Releases | Blocks | Drains},
    {Kind::Poll,        "poll",         Subject::Descriptor, Route::Channel,      Conflict::Observes, Acquires | Blocks | Drains},
    {Kind::Descriptor,  "descriptor",   Subject::Descriptor, Route::Channel,      Conflict::Changes,  Releases | Drains},
    {Kind::Acquire,     "acquire",      Subject::Order,      Route::Object,       Conflict::None,     Acquires | Drains},
    {Kind::Release,     "release",      Subject::Order,      Route::Object,       Conflict::None,     Releases | Drains},
    {Kind::Ignore,      "ignore",       Subject::Other,      Route::None,         Conflict::None,     0},
    {Kind::TestCancel,  "test-cancel",  Subject::Other,      Route::None,         Conflict::None,     0},
    {Kind::Flush,       "flush",        Subject::Memory,     Route::None,         Conflict::Changes,  Writes},
    {Kind::Init,        "init",         Subject::Primitive,  Route::None,         Conflict::Changes,  Drains},
    {Kind::Destroy,     "destroy",      Subject::Primitive,  Route::None,         Conflict::Changes,  Blocks | Drains},
    {Kind::Membarrier,  "membarrier",   Subject::Order,      Route::EveryThread,  Conflict::None,     Acquires | Releases | Drains},
});
// clang-format on

inline constexpr Kind last_kind = kinds.back().kind;

constexpr const KindTraits& traits_of(Kind kind) {
    return kinds[static_cast<std::size_t>(kind)];
}

static_assert(
    [] {
        for (const KindTraits& row : kinds)
            if (&traits_of(row.kind) != &row)
                return false;
        return true;
    }(),
    "The rows must be in the order of the kinds.");

/// The kinds whose rows pass a test, as bits. A hook asks such a set at every step, and this keeps that to one shift.
class KindSet {
public:
    template <class Test>
    consteval explicit KindSet(Test test) {
        for (const KindTraits& row : kinds)
            bits_ |= std::uint64_t{test(row)} << static_cast<int>(row.kind);
    }
    constexpr bool operator()(Kind kind) const { return (bits_ >> static_cast<int>(kind) & 1) != 0; }

private:
    static_assert(kinds.size() <= 64);
    std::uint64_t bits_ = 0;
};

template <Subject... subjects>
consteval KindSet kinds_about() {
    return KindSet([](const KindTraits& row) { return ((row.subject == subjects) || ...); });
}

inline constexpr KindSet is_access = kinds_about<Subject::Access>();
/// Such an operation is left out of a trace if its memory stays with one thread.
inline constexpr KindSet may_be_private = kinds_about<Subject::Access, Subject::Memory>();
inline constexpr KindSet is_synchronisation = kinds_about<Subject::Primitive>();
inline constexpr KindSet touches_memory = kinds_about<Subject::Access, Subject::Memory, Subject::Primitive>();
inline constexpr KindSet is_on_thread = kinds_about<Subject::Thread>();
inline constexpr KindSet is_on_descriptor = kinds_about<Subject::Descriptor>();
inline constexpr KindSet is_annotation = kinds_about<Subject::Annotation>();
inline constexpr KindSet ends_run = kinds_about<Subject::Ending>();

inline constexpr KindSet is_load([](const KindTraits& row) { return is_access(row.kind) && row.has(Reads); });
inline constexpr KindSet is_store([](const KindTraits& row) { return is_access(row.kind) && row.has(Writes); });

} // namespace unravel::trace
