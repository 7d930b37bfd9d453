// Process and thread ids. A sealed run shows the program the recorded ones, which may belong to strangers by now. So
// it gives the kernel no id but those of its own process and threads, turned back into the real ones.
#pragma once

#include <optional>
#include <sys/types.h>

namespace unravel::runtime {

struct Thread;

/// PID_MAX_LIMIT. The kernel hands out no id from here on, however it is set up.
inline constexpr pid_t first_impossible_id = 4 << 20;

/// Whether the caller's ids go through the functions below. A forked child's do not, and only a live run has children.
bool translates_ids();

/// What the thread is to take for its id.
pid_t id_to_show(const Thread& thread);
/// For an id that the kernel has handed over.
pid_t shown_id(pid_t real);

// These take an id from the program. 0, which stands for the caller, stays. They give nothing for that of another
// process, or of a thread that has ended.

/// The kernel knows the process by its first thread, which is not the one that runs main.
std::optional<pid_t> own_process_id(pid_t shown);
std::optional<pid_t> own_thread_id(pid_t shown);

/// The id for the kernel. In a sealed run, a stranger's becomes one that no process can have.
pid_t safe_id(std::optional<pid_t> own, pid_t shown);

} // namespace unravel::runtime
