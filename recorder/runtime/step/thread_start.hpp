#pragma once

#include "recorder/runtime/thread/thread.hpp"

namespace unravel::runtime {

/// Binds the calling kernel thread to `self`, and makes its first step. The frame is that of its start routine.
void adopt_thread(Thread& self, const void* outermost_frame);

} // namespace unravel::runtime
