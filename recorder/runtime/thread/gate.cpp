#include "recorder/runtime/thread/gate.hpp"

#include <linux/membarrier.h>
#include <sys/syscall.h>

namespace unravel::runtime {

void Gate::prepare() {
    needs_own_fence = raw_syscall(SYS_membarrier, MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED) != 0;
}

bool Gate::seize(Mark mark) {
    if (!is_in_program(mark))
        return false;
    is_seized_.store(true);
    const bool has_it =
        (needs_own_fence || raw_syscall(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED) == 0) && word_.load() == mark;
    if (!has_it)
        release();
    return has_it;
}

} // namespace unravel::runtime
