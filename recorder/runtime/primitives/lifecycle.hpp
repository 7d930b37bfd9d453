// The ends of threads and of the process.
#pragma once

namespace unravel::runtime {

/// Call once, before the program's own code runs.
void install_lifecycle_hooks();

/// Arranges for the calling thread's Finish operation, after all of its destructors.
void watch_for_thread_exit();

} // namespace unravel::runtime
