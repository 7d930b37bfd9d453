#pragma once

namespace unravel::runtime {

/// Loads the unwinder now, if the program is not linked with one. Later that could wait for the loader's lock, which a
/// suspended thread may hold. It must not come before the C library's own constructor, which loading would run without
/// the environment. So call it before main, and before a constructor starts a thread.
void load_unwinder();

} // namespace unravel::runtime
