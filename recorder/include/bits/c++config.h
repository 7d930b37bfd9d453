// Stands in front of libstdc++'s header of this name. Before C++20, that leaves the code of std::string to the
// library, where it has no hooks.
#include_next <bits/c++config.h>

#if _GLIBCXX_EXTERN_TEMPLATE > 0
#undef _GLIBCXX_EXTERN_TEMPLATE
#define _GLIBCXX_EXTERN_TEMPLATE (-1)
#endif
