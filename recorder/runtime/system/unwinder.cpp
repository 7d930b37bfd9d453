// A few hooks have cleanups, which run when a cancellation or an exception passes through them. The compiler makes
// those call two functions of the unwinder, and a C program would need libgcc_s for that alone. So the build sends the
// calls here. They go on to the unwinder that the program is linked with, or else to the one that the C library would
// load.
#include "recorder/runtime/system/unwinder.hpp"

#include "recorder/runtime/system/kernel.hpp"

#include <atomic>
#include <cstdlib>
#include <dlfcn.h>
#include <execinfo.h>
#include <unwind.h>

extern "C" {
[[gnu::weak, gnu::visibility("default")]] void __real__Unwind_Resume(_Unwind_Exception*);
[[gnu::weak, gnu::visibility("default")]] _Unwind_Reason_Code
__real___gcc_personality_v0(int, _Unwind_Action, _Unwind_Exception_Class, _Unwind_Exception*, _Unwind_Context*);
}

namespace unravel::runtime {
namespace {

std::atomic<decltype(&__real__Unwind_Resume)> resume;
std::atomic<decltype(&__real___gcc_personality_v0)> personality;

template <class Function>
Function loaded(const std::atomic<Function>& function) {
    if (function == nullptr)
        load_unwinder();
    if (function == nullptr)
        std::abort();
    return function;
}

} // namespace

void load_unwinder() {
    if (resume != nullptr)
        return;
    // Both must come from the same copy of the unwinder.
    if (&__real__Unwind_Resume != nullptr && &__real___gcc_personality_v0 != nullptr) {
        resume = &__real__Unwind_Resume;
        personality = &__real___gcc_personality_v0;
    } else if (void* library = ::dlopen("libgcc_s.so.1", RTLD_NOW)) {
        resume = reinterpret_cast<decltype(resume)::value_type>(UNRAVEL_REAL(dlsym)(library, "_Unwind_Resume"));
        personality =
            reinterpret_cast<decltype(personality)::value_type>(UNRAVEL_REAL(dlsym)(library, "__gcc_personality_v0"));
    }
    // The C library loads it for itself, which pthread_exit and a cancellation would otherwise do in a run.
    void* frame = nullptr;
    ::backtrace(&frame, 1);
}

extern "C" void __wrap__Unwind_Resume(_Unwind_Exception* exception) {
    loaded(resume)(exception);
}

extern "C" _Unwind_Reason_Code __wrap___gcc_personality_v0(int version, _Unwind_Action actions,
                                                           _Unwind_Exception_Class kind, _Unwind_Exception* exception,
                                                           _Unwind_Context* context) {
    return loaded(personality)(version, actions, kind, exception, context);
}

} // namespace unravel::runtime
