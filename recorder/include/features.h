/* Stands in front of glibc's header of this name, which is where _FORTIFY_SOURCE takes effect, whoever has set it. The
   checked forms of memcpy and its kin are builtins, which the compiler expands with no hook. */
#undef _FORTIFY_SOURCE
#include_next <features.h>
