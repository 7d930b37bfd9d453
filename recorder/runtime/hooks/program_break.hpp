// sbrk and brk, at addresses that repeat from run to run. The kernel's own break stays with the C library's heap.
#pragma once

namespace unravel::runtime {

/// Call once, before the first thread starts.
void open_break();

} // namespace unravel::runtime
