// pthread_once and the guards of C++ static locals. Each is a lock that is held while the initialiser runs.
#include "recorder/runtime/primitives/waiting.hpp"

namespace unravel::runtime {
namespace {

/// Which bits of a control word mean what. These are glibc's for once, and the C++ ABI's and libstdc++'s for guards.
struct Flags {
    std::uint32_t done;
    std::uint32_t running;
};
constexpr Flags once_flags{2, 1};
constexpr Flags guard_flags{1, 1 << 8};

using Word = std::atomic<std::uint32_t>;

/// Returns whether the caller must run the initialiser, and then call `finish`.
template <const Flags& flags>
bool begin(Word* word, Address pc) {
    if (!is_managed()) {
        for (std::uint32_t idle = 0; !word->compare_exchange_strong(idle, flags.running); idle = 0) {
            if ((idle & flags.done) != 0)
                return false;
            sleep_for(10 * microsecond);
        }
        return true;
    }
    const auto apply = [](Thread& self) {
        // Those who come too late are ordered after the initialiser, but not with each other.
        if ((object_of<Word>(self) & flags.done) != 0)
            self.operation.kind = Kind::Acquire;
        else
            object_of<Word>(self) |= flags.running;
    };
    const auto ready = [](const Thread& self) { return (object_of<Word>(self) & flags.running) == 0; };
    return submit(operation_on(word, Kind::Lock, pc, apply, ready)).kind == Kind::Lock;
}

template <const Flags& flags>
void finish(Word* word, bool done, Address pc) {
    const std::uint32_t state = done ? flags.done : 0;
    if (!is_managed()) {
        *word = state;
        return;
    }
    Operation unlock = operation_on(word, Kind::Unlock, pc, [](Thread& self) {
        object_of<Word>(self) = static_cast<std::uint32_t>(self.operation.value);
    });
    unlock.value = state;
    submit(unlock);
}

} // namespace

/// Defined in unwind.c. Calls `routine`, and then `after` with whether that returned rather than unwound.
extern "C" void unravel_call_then(void (*routine)(), void (*after)(void* argument, bool returned), void* argument);

UNRAVEL_HOOK int pthread_once(pthread_once_t* control, void (*routine)()) {
    if (!is_managed())
        return UNRAVEL_REAL(pthread_once)(control, routine);
    struct Call {
        Word* word;
        Address pc;
    } call{pointer_to<Word>(address_of(control)), UNRAVEL_CALLER};
    const auto after = [](void* argument, bool returned) {
        const auto& finished = *static_cast<Call*>(argument);
        finish<once_flags>(finished.word, returned, finished.pc);
    };
    if (begin<once_flags>(call.word, call.pc))
        unravel_call_then(routine, after, &call);
    return 0;
}

UNRAVEL_HOOK int __cxa_guard_acquire(Word* guard) {
    return begin<guard_flags>(guard, UNRAVEL_CALLER) ? 1 : 0;
}

UNRAVEL_HOOK void __cxa_guard_release(Word* guard) noexcept {
    finish<guard_flags>(guard, true, UNRAVEL_CALLER);
}

UNRAVEL_HOOK void __cxa_guard_abort(Word* guard) noexcept {
    finish<guard_flags>(guard, false, UNRAVEL_CALLER);
}

} // namespace unravel::runtime
