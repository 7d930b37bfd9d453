// The parts of deadlock detection that both engines share.
#pragma once

#include "recorder/runtime/thread/thread.hpp"

namespace unravel::runtime {

using ThreadTest = bool (*)(const Thread&);

/// A recording meets the real world, where someone may be about to stop an idle program with a signal.
inline constexpr Nanoseconds longest_wait_for_signal = 5 * second;

/// Whether following "waits for a lock held by" from this blocked thread leads, through others, back to it.
bool is_in_wait_cycle(const Thread& thread, ThreadTest is_blocked);

/// Whether a child, an alarm, another process's memory or a thread that unravel does not manage could still free a
/// thread.
bool may_be_freed_from_outside(ThreadTest is_blocked);
/// Whether a signal could, if a stranger sent one. Nearly every server handles SIGTERM, so that excuses no deadlock.
bool could_be_freed_by_signal(ThreadTest is_blocked);

/// Logs what each blocked or spinning thread waits for, and ends the process. The ending must have been claimed, and
/// those threads must stand still.
[[noreturn]] void end_in_deadlock(ThreadTest is_blocked, ThreadTest is_spinning);

} // namespace unravel::runtime
