// The fibers of <sanitizer/tsan_interface.h>, with which a coroutine library announces that it is about to switch
// stacks. They have nothing to do with those of backends/.
//
// A fiber's steps belong to the thread that runs it. What is left to do is to order a fiber after its own past when it
// moves to another thread, and to give it back the calls that it was in.
#include "recorder/runtime/step/entry.hpp"

#include <cstdlib>

namespace unravel::runtime {
namespace {

/// The innermost calls of a fiber that is not running.
struct Coroutine {
    std::size_t size;
    std::array<char, 64 * sizeof(CallFrame)> calls;
};

/// Null until the thread first asks or switches. The one that it then gets stands for its own stack.
[[gnu::tls_model("initial-exec")]] constinit thread_local Coroutine* running_coroutine = nullptr;

Coroutine* new_coroutine() {
    void* const block = std::calloc(1, sizeof(Coroutine));
    if (block == nullptr)
        std::abort();
    return static_cast<Coroutine*>(block);
}

Coroutine* current_coroutine() {
    if (running_coroutine == nullptr)
        running_coroutine = new_coroutine();
    return running_coroutine;
}

void pass_through(Kind kind, const Coroutine* coroutine, Address pc) {
    announce({.kind = kind, .pc = pc, .address = address_of(coroutine), .size = 1});
}

// A search of the states logs no calls, and shared memory must not change there outside a step.

void keep_calls(const Thread& self, Coroutine& leaving) {
    if (session.verifies)
        return;
    const std::span<const char> calls = self.calls.bytes();
    leaving.size = std::min(calls.size(), leaving.calls.size());
    std::ranges::copy(calls.last(leaving.size), leaving.calls.begin());
}

void resume_calls(Thread& self, const Coroutine& entering) {
    if (session.verifies)
        return;
    self.calls.clear();
    self.calls.restore({entering.calls.data(), entering.size});
    self.has_jumped = true;
}

} // namespace

UNRAVEL_HOOK void* __tsan_get_current_fiber() {
    return current_coroutine();
}

UNRAVEL_HOOK void* __tsan_create_fiber(unsigned /*flags*/) {
    Coroutine* const coroutine = new_coroutine();
    pass_through(Kind::Release, coroutine, UNRAVEL_CALLER);
    return coroutine;
}

UNRAVEL_HOOK void __tsan_destroy_fiber(void* handle) {
    std::free(handle);
}

/// The flags can only ask for less order between two fibers of one thread, where there are no races for us.
UNRAVEL_HOOK void __tsan_switch_to_fiber(void* handle, unsigned /*flags*/) {
    Coroutine* const leaving = current_coroutine();
    Coroutine* const entering = running_coroutine = static_cast<Coroutine*>(handle);
    in_runtime([=](Thread& self) {
        self.announces_coroutines = true;
        keep_calls(self, *leaving);
    });
    pass_through(Kind::Release, leaving, UNRAVEL_CALLER);
    pass_through(Kind::Acquire, entering, UNRAVEL_CALLER);
    in_runtime([=](Thread& self) { resume_calls(self, *entering); });
}

/// A report names threads, so the name has no place to go.
UNRAVEL_HOOK void __tsan_set_fiber_name(void* /*handle*/, const char* /*name*/) {}

} // namespace unravel::runtime
