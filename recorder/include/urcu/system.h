/* Stands in front of userspace RCU's header of this name. Its shared loads and stores are volatile accesses, which it
   relies on x86 to order. Acquires and releases are the same instructions there, and are no data races. */
#pragma GCC system_header
#include_next <urcu/system.h>

#ifdef _CMM_LOAD_SHARED
#undef _CMM_LOAD_SHARED
#undef _CMM_STORE_SHARED
/* The value of a statement has no qualifiers, which the builtins would refuse. */
#define _CMM_LOAD_SHARED(place)                                                                                        \
    __extension__({                                                                                                    \
        __typeof__(({ (place); })) unravel_loaded;                                                                     \
        __atomic_load(&(place), &unravel_loaded, __ATOMIC_ACQUIRE);                                                    \
        unravel_loaded;                                                                                                \
    })
#define _CMM_STORE_SHARED(place, value)                                                                                \
    __extension__({                                                                                                    \
        __typeof__(({ (place); })) unravel_stored = (value);                                                           \
        __atomic_store(&(place), &unravel_stored, __ATOMIC_RELEASE);                                                   \
        unravel_stored;                                                                                                \
    })
#endif
