// The functions with which coroutine libraries switch stacks: ucontext's and Boost.Context's.
//
// Each stack has calls of its own. Those of the one that is left wait on it, and a new one begins with none.
#include "recorder/runtime/step/entry.hpp"

#include <cstring>
#include <ucontext.h>

extern "C" {
struct Transfer {
    void* context;
    void* data;
};
Transfer jump_fcontext(void* to, void* data);
Transfer ontop_fcontext(void* to, void* data, Transfer (*function)(Transfer));
}

namespace unravel::runtime {
namespace {

/// The stack may be small, so only the innermost are kept.
constexpr std::size_t most_calls = 64;

/// The thread may be another when the stack goes on.
[[gnu::noinline]] void replace_calls(std::span<const char> calls) {
    in_runtime([&](Thread& self) {
        self.calls.clear();
        self.calls.restore(calls);
        self.has_jumped = true;
    });
}

template <class Switch>
auto with_own_calls(Switch switch_stacks) {
    if (!is_managed() || current_thread->announces_coroutines)
        return switch_stacks();
    std::span<const char> calls = current_thread->calls.bytes();
    calls = calls.last(std::min(calls.size(), most_calls * sizeof(CallFrame)));
    char* const kept = static_cast<char*>(__builtin_alloca(calls.size() + 1));
    std::ranges::copy(calls, kept);
    replace_calls({});
    const auto result = switch_stacks();
    replace_calls({kept, calls.size()});
    return result;
}

} // namespace

UNRAVEL_HOOK int swapcontext(ucontext_t* from, const ucontext_t* to) noexcept {
    return with_own_calls([=] { return UNRAVEL_REAL(swapcontext)(from, to); });
}

UNRAVEL_HOOK Transfer jump_fcontext(void* to, void* data) {
    return with_own_calls([=] { return UNRAVEL_REAL(jump_fcontext)(to, data); });
}

UNRAVEL_HOOK Transfer ontop_fcontext(void* to, void* data, Transfer (*function)(Transfer)) {
    return with_own_calls([=] { return UNRAVEL_REAL(ontop_fcontext)(to, data, function); });
}

} // namespace unravel::runtime
