// The C library's variants of exec reach the kernel without passing through each other, so each has a hook.
#include "recorder/runtime/hooks/exec.hpp"

#include "recorder/runtime/primitives/waiting.hpp"

#include <alloca.h>
#include <cstdarg>
#include <unistd.h>

namespace unravel::runtime {
namespace {

/// Calls `exec(arguments)` with a list that ends in a null pointer, and leaves `rest` after that.
template <class Exec>
int with_listed_arguments(const char* first, va_list& rest, Exec exec) {
    va_list counted;
    va_copy(counted, rest);
    std::size_t count = 1;
    for (const char* next = first; next != nullptr; next = va_arg(counted, const char*))
        ++count;
    va_end(counted);
    // These calls may be made where malloc may not.
    auto** arguments = static_cast<char**>(alloca(count * sizeof(char*)));
    arguments[0] = const_cast<char*>(first);
    for (std::size_t index = 1; index < count; ++index)
        arguments[index] = va_arg(rest, char*);
    return exec(arguments);
}

} // namespace

UNRAVEL_HOOK int execve(const char* path, char* const* arguments, char* const* environment) noexcept {
    return replace_program([=] { return UNRAVEL_REAL(execve)(path, arguments, environment); });
}

UNRAVEL_HOOK int execvpe(const char* file, char* const* arguments, char* const* environment) noexcept {
    return replace_program([=] { return UNRAVEL_REAL(execvpe)(file, arguments, environment); });
}

UNRAVEL_HOOK int fexecve(int descriptor, char* const* arguments, char* const* environment) noexcept {
    return replace_program([=] { return UNRAVEL_REAL(fexecve)(descriptor, arguments, environment); });
}

UNRAVEL_HOOK int execveat(int folder, const char* path, char* const* arguments, char* const* environment,
                          int flags) noexcept {
    return replace_program([=] {
        return static_cast<int>(as_result(raw_syscall(SYS_execveat, folder, as_argument(path), as_argument(arguments),
                                                      as_argument(environment), flags)));
    });
}

UNRAVEL_HOOK int execv(const char* path, char* const* arguments) noexcept {
    return replace_program([=] { return UNRAVEL_REAL(execv)(path, arguments); });
}

UNRAVEL_HOOK int execvp(const char* file, char* const* arguments) noexcept {
    return replace_program([=] { return UNRAVEL_REAL(execvp)(file, arguments); });
}

UNRAVEL_HOOK int execl(const char* path, const char* first, ...) noexcept {
    va_list rest;
    va_start(rest, first);
    const int status = with_listed_arguments(first, rest, [=](char** arguments) { return execv(path, arguments); });
    va_end(rest);
    return status;
}

UNRAVEL_HOOK int execlp(const char* file, const char* first, ...) noexcept {
    va_list rest;
    va_start(rest, first);
    const int status = with_listed_arguments(first, rest, [=](char** arguments) { return execvp(file, arguments); });
    va_end(rest);
    return status;
}

UNRAVEL_HOOK int execle(const char* path, const char* first, ...) noexcept {
    va_list rest;
    va_start(rest, first);
    const int status = with_listed_arguments(
        first, rest, [&](char** arguments) { return execve(path, arguments, va_arg(rest, char**)); });
    va_end(rest);
    return status;
}

} // namespace unravel::runtime
