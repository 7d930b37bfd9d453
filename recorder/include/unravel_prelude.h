/* 'unravel cc' includes this before every file, to bring to a hook what -fsanitize=thread lets through. */
#if !defined(UNRAVEL_PRELUDE_H) && !defined(__ASSEMBLER__)
#define UNRAVEL_PRELUDE_H
#pragma GCC system_header

#ifdef __UNRAVEL_MACROS_ONLY__
/* No declaration may come before that of a C++ module, so the assembler is handed its macros in a file. And with no
   function to call in their place, gcc's builtins are called through a pointer that it cannot see through. */
#ifndef __clang__
#define UNRAVEL_OPAQUE(function) ((__typeof__(&function))__builtin_speculation_safe_value((void*)&function))
#define __builtin_memset(...) UNRAVEL_OPAQUE(__builtin_memset)(__VA_ARGS__)
#define __builtin_memcpy(...) UNRAVEL_OPAQUE(__builtin_memcpy)(__VA_ARGS__)
#define __builtin_memmove(...) UNRAVEL_OPAQUE(__builtin_memmove)(__VA_ARGS__)
#endif
#else

#include "unravel_instructions.h"

#ifdef __UNRAVEL_PIN_STATICS__
/* clang moves a static that only one function uses onto that function's stack, if it can prove that the function does
   not recurse. It forgets that two threads can be in it. With -finstrument-functions every function gets these
   inlined, which costs no instruction and spoils the proof. */
#define UNRAVEL_EMPTY_HOOK(name, symbol)                                                                               \
    static void name(void* function, void* caller) __asm__(symbol);                                                    \
    __attribute__((__used__, __always_inline__, __no_instrument_function__, __nodebug__)) static void name(            \
        void* function, void* caller) {                                                                                \
        __asm__ __volatile__("");                                                                                      \
    }
UNRAVEL_EMPTY_HOOK(unravel_pin_at_entry, "__cyg_profile_func_enter")
UNRAVEL_EMPTY_HOOK(unravel_pin_at_exit, "__cyg_profile_func_exit")
#undef UNRAVEL_EMPTY_HOOK
#endif

#ifndef __clang__
/* gcc expands these inline with no hook even under -fno-builtin, and the C++ library uses them. */
#ifdef __cplusplus
extern "C" {
#endif
void* unravel_builtin_memset(void*, int, __SIZE_TYPE__) __asm__("memset") __attribute__((__nothrow__));
void* unravel_builtin_memcpy(void*, const void*, __SIZE_TYPE__) __asm__("memcpy") __attribute__((__nothrow__));
void* unravel_builtin_memmove(void*, const void*, __SIZE_TYPE__) __asm__("memmove") __attribute__((__nothrow__));
#ifdef __cplusplus
}
#endif
#define __builtin_memset(...) unravel_builtin_memset(__VA_ARGS__)
#define __builtin_memcpy(...) unravel_builtin_memcpy(__VA_ARGS__)
#define __builtin_memmove(...) unravel_builtin_memmove(__VA_ARGS__)
#endif

#endif
#endif
