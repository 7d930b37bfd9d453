// An exception that is passed between threads has a reference count inside the C++ library. Whoever drops it last
// runs the destructor, so the drops have to be steps.
#include "recorder/runtime/step/entry.hpp"

extern "C" {
/// std::exception_ptr::_M_release.
void _ZNSt15__exception_ptr13exception_ptr10_M_releaseEv(void* pointer) noexcept;
void __cxa_end_catch();
}

namespace unravel::runtime {
namespace {

/// The second step stays open while the library counts.
void before_dropping(Address pc) {
    constexpr Address key = protocol::make_key(protocol::KeyType::Exceptions);
    current_thread->shares_exceptions = true;
    submit({.kind = Kind::Release, .pc = pc, .address = key});
    submit({.kind = Kind::Acquire, .pc = pc, .address = key, .deferred = true});
}

} // namespace

UNRAVEL_HOOK void _ZNSt15__exception_ptr13exception_ptr10_M_releaseEv(void* pointer) noexcept {
    const auto real = UNRAVEL_REAL(_ZNSt15__exception_ptr13exception_ptr10_M_releaseEv);
    if (is_managed())
        before_dropping(UNRAVEL_CALLER);
    real(pointer);
}

UNRAVEL_HOOK void __cxa_end_catch() {
    const auto real = UNRAVEL_REAL(__cxa_end_catch);
    if (is_managed() && current_thread->shares_exceptions)
        before_dropping(UNRAVEL_CALLER);
    real();
}

} // namespace unravel::runtime
