// Process and thread ids. A replay shows the recorded ones, and turns them back wherever they reach the kernel.
#pragma once

#include <sys/types.h>

namespace unravel::runtime {

/// Also takes a negated one, for a process group.
pid_t real_process_id(pid_t shown);
pid_t real_thread_id(pid_t shown);
/// Call from a hook, with the id of another process that the program is about to see.
pid_t introduce_process(pid_t real);
pid_t shown_child_id(pid_t real);

} // namespace unravel::runtime
