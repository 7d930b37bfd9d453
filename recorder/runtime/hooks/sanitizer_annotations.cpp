// Libraries call these when they see that they are built with -fsanitize=thread, to tell a race detector what it
// cannot see. The signatures and flags are those of <sanitizer/tsan_interface.h> and of dynamic_annotations.h.
#include "recorder/runtime/hooks/sanitizer.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

namespace unravel::runtime {
namespace {

constexpr unsigned read_lock_flag = 1 << 3;
constexpr unsigned try_lock_failed_flag = 1 << 5;

void synchronise(Kind kind, const volatile void* object, Address pc) {
    announce({.kind = kind, .pc = pc, .address = address_of(object), .size = 1});
}

void synchronise_as_lock(Kind kind, const volatile void* lock, bool shared, Address pc) {
    announce({.kind = kind, .pc = pc, .address = address_of(lock), .size = 1, .value = 1, .shared = shared});
}

void ignore(bool begins, Address pc) {
    announce({.kind = Kind::Ignore, .pc = pc, .value = begins ? 1U : 0U});
}

void ignore_memory(const volatile void* start, std::size_t size, Address pc) {
    announce({.kind = Kind::Ignore, .pc = pc, .address = address_of(start), .size = static_cast<std::uint32_t>(size)});
}

} // namespace

UNRAVEL_HOOK void __tsan_acquire(void* object) {
    synchronise(Kind::Acquire, object, UNRAVEL_CALLER);
}

UNRAVEL_HOOK void __tsan_release(void* object) {
    synchronise(Kind::Release, object, UNRAVEL_CALLER);
}

UNRAVEL_HOOK void __tsan_mutex_post_lock(void* mutex, unsigned flags, int /*recursion*/) {
    ignore(false, UNRAVEL_CALLER);
    if ((flags & try_lock_failed_flag) == 0)
        synchronise_as_lock(Kind::Acquire, mutex, (flags & read_lock_flag) != 0, UNRAVEL_CALLER);
}

UNRAVEL_HOOK int __tsan_mutex_pre_unlock(void* mutex, unsigned flags) {
    synchronise_as_lock(Kind::Release, mutex, (flags & read_lock_flag) != 0, UNRAVEL_CALLER);
    ignore(true, UNRAVEL_CALLER);
    return 0;
}

UNRAVEL_HOOK void AnnotateRWLockAcquired(const char* /*file*/, int /*line*/, const volatile void* lock, long writes) {
    synchronise_as_lock(Kind::Acquire, lock, writes == 0, UNRAVEL_CALLER);
}

UNRAVEL_HOOK void AnnotateRWLockReleased(const char* /*file*/, int /*line*/, const volatile void* lock, long writes) {
    synchronise_as_lock(Kind::Release, lock, writes == 0, UNRAVEL_CALLER);
}

UNRAVEL_HOOK void AnnotateBenignRace(const char* /*file*/, int /*line*/, const volatile void* start) {
    ignore_memory(start, 1, UNRAVEL_CALLER);
}

UNRAVEL_HOOK void AnnotateThreadName(const char* /*file*/, int /*line*/, const char* name) {
    in_runtime([=](Thread& self) { log_name(self, key_of(self), name); });
}

/// A tag only has to be something other than null. A report takes an object's type from the debug information.
UNRAVEL_HOOK const void* __tsan_external_register_tag(const char* type) {
    return type;
}

#define UNRAVEL_PREFIXED_HOOKS(prefix)                                                                                 \
    UNRAVEL_HOOK void prefix##HappensBefore(const char*, int, const volatile void* object) {                           \
        synchronise(Kind::Release, object, UNRAVEL_CALLER);                                                            \
    }                                                                                                                  \
    UNRAVEL_HOOK void prefix##HappensAfter(const char*, int, const volatile void* object) {                            \
        synchronise(Kind::Acquire, object, UNRAVEL_CALLER);                                                            \
    }                                                                                                                  \
    UNRAVEL_HOOK void prefix##BenignRaceSized(const char*, int, const volatile void* start, std::size_t size) {        \
        ignore_memory(start, size, UNRAVEL_CALLER);                                                                    \
    }

UNRAVEL_PREFIXED_HOOKS(Annotate)
UNRAVEL_PREFIXED_HOOKS(WTFAnnotate)

#define UNRAVEL_IGNORE_HOOK(name, begins)                                                                              \
    UNRAVEL_HOOK void name() {                                                                                         \
        ignore(begins, UNRAVEL_CALLER);                                                                                \
    }

UNRAVEL_IGNORE_HOOK(__tsan_ignore_thread_begin, true)
UNRAVEL_IGNORE_HOOK(__tsan_ignore_thread_end, false)
UNRAVEL_IGNORE_HOOK(__tsan_mutex_pre_lock, true)
UNRAVEL_IGNORE_HOOK(__tsan_mutex_post_unlock, false)
UNRAVEL_IGNORE_HOOK(__tsan_mutex_pre_signal, true)
UNRAVEL_IGNORE_HOOK(__tsan_mutex_post_signal, false)
UNRAVEL_IGNORE_HOOK(__tsan_mutex_pre_divert, false)
UNRAVEL_IGNORE_HOOK(__tsan_mutex_post_divert, true)
// Either pair exempts reads and writes alike, which can only spare a report.
UNRAVEL_IGNORE_HOOK(AnnotateIgnoreReadsBegin, true)
UNRAVEL_IGNORE_HOOK(AnnotateIgnoreReadsEnd, false)
UNRAVEL_IGNORE_HOOK(AnnotateIgnoreWritesBegin, true)
UNRAVEL_IGNORE_HOOK(AnnotateIgnoreWritesEnd, false)

// These could only add reports, or are obsolete. A program that calls them must still link.
UNRAVEL_EMPTY_HOOK(__tsan_mutex_create)
UNRAVEL_EMPTY_HOOK(__tsan_mutex_destroy)
UNRAVEL_EMPTY_HOOK(__tsan_check_no_mutexes_held)
UNRAVEL_EMPTY_HOOK(__tsan_external_register_header)
UNRAVEL_EMPTY_HOOK(__tsan_external_assign_tag)
UNRAVEL_EMPTY_HOOK(AnnotateIgnoreSyncBegin)
UNRAVEL_EMPTY_HOOK(AnnotateIgnoreSyncEnd)
UNRAVEL_EMPTY_HOOK(AnnotateRWLockCreate)
UNRAVEL_EMPTY_HOOK(AnnotateRWLockCreateStatic)
UNRAVEL_EMPTY_HOOK(AnnotateRWLockDestroy)
UNRAVEL_EMPTY_HOOK(AnnotateCondVarSignal)
UNRAVEL_EMPTY_HOOK(AnnotateCondVarSignalAll)
UNRAVEL_EMPTY_HOOK(AnnotateCondVarWait)
UNRAVEL_EMPTY_HOOK(AnnotateMutexIsUsedAsCondVar)
UNRAVEL_EMPTY_HOOK(AnnotateMutexIsNotPHB)
UNRAVEL_EMPTY_HOOK(AnnotateNewMemory)
UNRAVEL_EMPTY_HOOK(AnnotateTraceMemory)
UNRAVEL_EMPTY_HOOK(AnnotateNoOp)
UNRAVEL_EMPTY_HOOK(AnnotateFlushState)
UNRAVEL_EMPTY_HOOK(AnnotateExpectRace)
UNRAVEL_EMPTY_HOOK(AnnotateFlushExpectedRaces)
UNRAVEL_EMPTY_HOOK(AnnotateEnableRaceDetection)
UNRAVEL_EMPTY_HOOK(AnnotatePublishMemoryRange)
UNRAVEL_EMPTY_HOOK(AnnotateUnpublishMemoryRange)
UNRAVEL_EMPTY_HOOK(AnnotateMemoryIsInitialized)
UNRAVEL_EMPTY_HOOK(AnnotateMemoryIsUninitialized)
UNRAVEL_EMPTY_HOOK(AnnotatePCQCreate)
UNRAVEL_EMPTY_HOOK(AnnotatePCQDestroy)
UNRAVEL_EMPTY_HOOK(AnnotatePCQPut)
UNRAVEL_EMPTY_HOOK(AnnotatePCQGet)

} // namespace unravel::runtime
