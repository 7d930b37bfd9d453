/* Printing to standard output or error is a step, so that it replays in order. Its value is the number of bytes.
   In C, because the C library's headers define some of these inline for C++. */
#define _GNU_SOURCE
#define __NO_INLINE__ 1
#include <dlfcn.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* See output_step.cpp. */
bool unravel_begin_output(int descriptor, const void* pc);
void unravel_end_output(long bytes);

int __vfprintf_chk(FILE* stream, int level, const char* format, va_list arguments);

#define HOOK __attribute__((visibility("default"), weak))

#define REAL(name)                                                                                                     \
    __extension__({                                                                                                    \
        static void* _Atomic found;                                                                                    \
        if (found == NULL)                                                                                             \
            found = dlsym(RTLD_NEXT, #name);                                                                           \
        (__typeof__(&(name)))found;                                                                                    \
    })

/* Evaluates `call` as one step. `bytes` may refer to its `result`. */
#define PRINT(descriptor, call, bytes)                                                                                 \
    __extension__({                                                                                                    \
        const bool is_step = unravel_begin_output(descriptor, __builtin_return_address(0));                            \
        const __typeof__(call) result = (call);                                                                        \
        if (is_step)                                                                                                   \
            unravel_end_output((long)(bytes));                                                                         \
        result;                                                                                                        \
    })

#define PRINT_FORMATTED(stream, call)                                                                                  \
    va_list arguments;                                                                                                 \
    va_start(arguments, format);                                                                                       \
    const int printed = PRINT(descriptor_of(stream), call, result);                                                    \
    va_end(arguments);                                                                                                 \
    return printed

static int descriptor_of(const FILE* stream) {
    return stream == stdout ? STDOUT_FILENO : stream == stderr ? STDERR_FILENO : -1;
}

HOOK int vfprintf(FILE* stream, const char* format, va_list arguments) {
    return PRINT(descriptor_of(stream), REAL(vfprintf)(stream, format, arguments), result);
}

HOOK int vprintf(const char* format, va_list arguments) {
    return PRINT(STDOUT_FILENO, REAL(vfprintf)(stdout, format, arguments), result);
}

HOOK int printf(const char* format, ...) {
    PRINT_FORMATTED(stdout, REAL(vfprintf)(stdout, format, arguments));
}

HOOK int fprintf(FILE* stream, const char* format, ...) {
    PRINT_FORMATTED(stream, REAL(vfprintf)(stream, format, arguments));
}

HOOK int __printf_chk(int level, const char* format, ...) {
    PRINT_FORMATTED(stdout, __vfprintf_chk(stdout, level, format, arguments));
}

HOOK int __fprintf_chk(FILE* stream, int level, const char* format, ...) {
    PRINT_FORMATTED(stream, __vfprintf_chk(stream, level, format, arguments));
}

HOOK int puts(const char* text) {
    return PRINT(STDOUT_FILENO, REAL(puts)(text), strlen(text) + 1);
}

HOOK int fputs(const char* text, FILE* stream) {
    return PRINT(descriptor_of(stream), REAL(fputs)(text, stream), strlen(text));
}

HOOK int putchar(int character) {
    return PRINT(STDOUT_FILENO, REAL(fputc)(character, stdout), 1);
}

HOOK int putc(int character, FILE* stream) {
    return PRINT(descriptor_of(stream), REAL(fputc)(character, stream), 1);
}

HOOK int fputc(int character, FILE* stream) {
    return PRINT(descriptor_of(stream), REAL(fputc)(character, stream), 1);
}

HOOK size_t fwrite(const void* items, size_t size, size_t count, FILE* stream) {
    return PRINT(descriptor_of(stream), REAL(fwrite)(items, size, count, stream), result * size);
}

HOOK ssize_t write(int descriptor, const void* bytes, size_t size) {
    return PRINT(descriptor, REAL(write)(descriptor, bytes, size), result);
}
