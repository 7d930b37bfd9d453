// An exception that is passed between threads has a reference count inside the C++ library. Whoever drops it last
// runs the destructor, so the drops have to be steps.
#include "recorder/runtime/hooks/cxx_library.hpp"

namespace unravel::runtime {
namespace {

constexpr Address exceptions_key = protocol::make_key(protocol::KeyType::Exceptions);

/// libc++ calls it for an empty std::exception_ptr too, which every future has.
void drop_exception(void (*real)(void*), Address pc, void* exception) {
    if (is_managed() && exception != nullptr) {
        current_thread->shares_exceptions = true;
        order_library_update(exceptions_key, pc);
    }
    real(exception);
}

void end_catch(void (*real)(), Address pc) {
    if (is_managed() && current_thread->shares_exceptions)
        order_library_update(exceptions_key, pc);
    real();
}

} // namespace

// std::exception_ptr::_M_release of libstdc++, and what libc++ calls in its place.
UNRAVEL_AROUND_CXX_LIBRARY(void, _ZNSt15__exception_ptr13exception_ptr10_M_releaseEv, (void* pointer), drop_exception,
                           pointer)
UNRAVEL_AROUND_CXX_LIBRARY(void, __cxa_decrement_exception_refcount, (void* exception), drop_exception, exception)

UNRAVEL_AROUND_CXX_LIBRARY(void, __cxa_end_catch, (), end_catch)

} // namespace unravel::runtime
