// Assertions for the runtime's own invariants.
//
// The C library's assert cannot serve: the runtime hooks it, so a fault of ours would be reported as the program's. A
// failed check goes to the launcher, which gives an error and no verdict. For the same reason a check may rest only on
// the runtime's own data. The program can write anything over a mutex or a block's header, and that is not our fault.
//
// The CMake option UNRAVEL_CHECKS turns them on. Without it a condition is compiled, but never evaluated.
#pragma once

namespace unravel::runtime {

using CheckHandler = void (*)(const char* text);
/// Does not return. It is set as soon as there is a launcher to tell.
inline constinit CheckHandler on_failed_check = nullptr;

[[noreturn, gnu::cold]] inline void fail_check(const char* text) {
    if (on_failed_check != nullptr)
        on_failed_check(text);
    __builtin_trap();
}

} // namespace unravel::runtime

#define UNRAVEL_TEXT_OF(tokens) #tokens
#define UNRAVEL_PLACE(line) __FILE__ ":" UNRAVEL_TEXT_OF(line)

#ifdef UNRAVEL_CHECKS
#define UNRAVEL_CHECK(condition)                                                                                       \
    ((condition) ? static_cast<void>(0) : ::unravel::runtime::fail_check(UNRAVEL_PLACE(__LINE__) ": " #condition))
#else
#define UNRAVEL_CHECK(condition) static_cast<void>(false && (condition))
#endif
