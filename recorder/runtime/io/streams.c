/* The functions of <stdio.h> that use a stream; see stream_steps.hpp. In C, because the C library's headers define
   some of them inline for C++, and because a C++ cleanup would make every program need the C++ library. */
#define _GNU_SOURCE
#define __NO_INLINE__ 1

#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

int unravel_begin_stream(FILE* stream, bool prints, const void* pc);
void unravel_end_stream(FILE* stream, int opening, long bytes, const void* pc);
int __vfprintf_chk(FILE* stream, int level, const char* format, va_list arguments);

struct use {
    FILE* stream;
    const void* pc;
    int opening;
    long bytes;
};

/* Also runs when the thread is cancelled inside the call. */
static void end_use(const struct use* use) {
    unravel_end_stream(use->stream, use->opening, use->bytes, use->pc);
}

/* See system/kernel.hpp. */
void* unravel_find_next_symbol(const char* name, const char* version);

#define HOOK __attribute__((visibility("default"), weak))
#define REAL_AS(type_of, symbol)                                                                                       \
    __extension__({                                                                                                    \
        static void* _Atomic found;                                                                                    \
        if (found == NULL)                                                                                             \
            found = unravel_find_next_symbol(symbol, NULL);                                                            \
        (__typeof__(&(type_of)))found;                                                                                 \
    })
#define REAL(name) REAL_AS(name, #name)

/* Evaluates `call`. `count` may refer to its `result`. */
#define USE(file, prints, call, count)                                                                                 \
    __extension__({                                                                                                    \
        const void* pc = __builtin_return_address(0);                                                                  \
        struct use use __attribute__((cleanup(end_use))) = {file, pc, unravel_begin_stream(file, prints, pc), 0};      \
        __typeof__(call) result = (call);                                                                              \
        use.bytes = (long)(count);                                                                                     \
        result;                                                                                                        \
    })
#define PRINT(file, call, count) USE(file, true, call, count)
#define SCAN(file, call) USE(file, false, call, 0)

#define WITH_ARGUMENTS(expression)                                                                                     \
    va_list arguments;                                                                                                 \
    va_start(arguments, format);                                                                                       \
    const int returned = expression;                                                                                   \
    va_end(arguments);                                                                                                 \
    return returned

HOOK int vfprintf(FILE* stream, const char* format, va_list arguments) {
    return PRINT(stream, REAL(vfprintf)(stream, format, arguments), result);
}

HOOK int vprintf(const char* format, va_list arguments) {
    return PRINT(stdout, REAL(vfprintf)(stdout, format, arguments), result);
}

HOOK int printf(const char* format, ...) {
    WITH_ARGUMENTS(PRINT(stdout, REAL(vfprintf)(stdout, format, arguments), result));
}

HOOK int fprintf(FILE* stream, const char* format, ...) {
    WITH_ARGUMENTS(PRINT(stream, REAL(vfprintf)(stream, format, arguments), result));
}

HOOK int __printf_chk(int level, const char* format, ...) {
    WITH_ARGUMENTS(PRINT(stdout, __vfprintf_chk(stdout, level, format, arguments), result));
}

HOOK int __fprintf_chk(FILE* stream, int level, const char* format, ...) {
    WITH_ARGUMENTS(PRINT(stream, __vfprintf_chk(stream, level, format, arguments), result));
}

HOOK int puts(const char* text) {
    return PRINT(stdout, REAL(puts)(text), strlen(text) + 1);
}

HOOK int fputs(const char* text, FILE* stream) {
    return PRINT(stream, REAL(fputs)(text, stream), strlen(text));
}

HOOK int putchar(int character) {
    return PRINT(stdout, REAL(fputc)(character, stdout), 1);
}

HOOK int putc(int character, FILE* stream) {
    return PRINT(stream, REAL(fputc)(character, stream), 1);
}

HOOK int fputc(int character, FILE* stream) {
    return PRINT(stream, REAL(fputc)(character, stream), 1);
}

HOOK size_t fwrite(const void* items, size_t size, size_t count, FILE* stream) {
    return PRINT(stream, REAL(fwrite)(items, size, count, stream), result * size);
}

HOOK int fflush(FILE* stream) {
    return PRINT(stream, REAL(fflush)(stream), 0);
}

HOOK size_t fread(void* items, size_t size, size_t count, FILE* stream) {
    return SCAN(stream, REAL(fread)(items, size, count, stream));
}

HOOK char* fgets(char* line, int size, FILE* stream) {
    return SCAN(stream, REAL(fgets)(line, size, stream));
}

HOOK int fgetc(FILE* stream) {
    return SCAN(stream, REAL(fgetc)(stream));
}

HOOK int getc(FILE* stream) {
    return SCAN(stream, REAL(fgetc)(stream));
}

HOOK int getchar(void) {
    return SCAN(stdin, REAL(fgetc)(stdin));
}

HOOK int ungetc(int character, FILE* stream) {
    return SCAN(stream, REAL(ungetc)(character, stream));
}

HOOK ssize_t getdelim(char** line, size_t* size, int delimiter, FILE* stream) {
    return SCAN(stream, REAL(getdelim)(line, size, delimiter, stream));
}

HOOK ssize_t __getdelim(char** line, size_t* size, int delimiter, FILE* stream) {
    return SCAN(stream, REAL(getdelim)(line, size, delimiter, stream));
}

HOOK ssize_t getline(char** line, size_t* size, FILE* stream) {
    return SCAN(stream, REAL(getdelim)(line, size, '\n', stream));
}

/* The headers give scanf one of these names, by the version of C. */
#define SCANF_HOOKS(prefix)                                                                                            \
    HOOK int prefix##vfscanf(FILE* stream, const char* format, va_list arguments) {                                    \
        return SCAN(stream, REAL_AS(vfprintf, #prefix "vfscanf")(stream, format, arguments));                          \
    }                                                                                                                  \
    HOOK int prefix##fscanf(FILE* stream, const char* format, ...) {                                                   \
        WITH_ARGUMENTS(prefix##vfscanf(stream, format, arguments));                                                    \
    }                                                                                                                  \
    HOOK int prefix##scanf(const char* format, ...) {                                                                  \
        WITH_ARGUMENTS(prefix##vfscanf(stdin, format, arguments));                                                     \
    }

SCANF_HOOKS(__isoc99_)
#if __GLIBC_PREREQ(2, 38)
SCANF_HOOKS(__isoc23_)
#endif
