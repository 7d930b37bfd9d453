#pragma once

namespace unravel::runtime {

/// Loads the unwinder now, if the program is not linked with one. Later that could wait for the loader's lock, which a
/// suspended thread may hold.
void load_unwinder();

} // namespace unravel::runtime
