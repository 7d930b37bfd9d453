#include "recorder/runtime/thread/debugger.hpp"

#include "recorder/runtime/system/session.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

#include <algorithm>
#include <cstring>
#include <sys/prctl.h>
#include <sys/syscall.h>

namespace unravel::runtime {

namespace {

bool is_being_debugged() {
    std::array<char, 2048> status{};
    const long file = open_for_reading("/proc/thread-self/status");
    raw_syscall(SYS_read, file, as_argument(status.data()), status.size() - 1);
    raw_syscall(SYS_close, file);
    return std::strstr(status.data(), "TracerPid:") != nullptr &&
           std::strstr(status.data(), "TracerPid:\t0\n") == nullptr;
}

void wait_for_debugger(const Thread& shown) {
    protocol::Stop& stop = session.channel->stop;
    if (stop.is_waiting)
        return;
    // Where only a process's ancestors may attach to it, this lets the launcher's other children too.
    raw_syscall(SYS_prctl, PR_SET_PTRACER, raw_syscall(SYS_getppid));
    stop.may_go_on_address = address_of(&stop.may_go_on);
    stop.thread_pointer = shown.handle;
    stop.pc = shown.operation.pc;
    stop.is_waiting = true;
    while (stop.may_go_on == 0)
        sleep_for(millisecond);
}

} // namespace

void break_before_step(const Thread& thread) {
    const protocol::Breakpoint& breakpoint = session.plan().breakpoint;
    if (!breakpoint.at_flush && thread.script_index == breakpoint.thread &&
        thread.step + thread.operation.steps() >= breakpoint.step)
        wait_for_debugger(thread);
}

void break_before_flush(const Thread& thread, std::uint64_t step) {
    const protocol::Breakpoint& breakpoint = session.plan().breakpoint;
    if (breakpoint.at_flush && thread.script_index == breakpoint.thread && step >= breakpoint.step)
        wait_for_debugger(thread);
}

void break_before_failure() {
    const protocol::Breakpoint& breakpoint = session.plan().breakpoint;
    if (!breakpoint.is_set)
        return;
    if (session.channel->stop.is_waiting) {
        // Unless the first stop was at this very step.
        const Thread* self = owning_thread;
        if ((self == nullptr || self->script_index != breakpoint.thread || self->step != breakpoint.step) &&
            is_being_debugged())
            processor::breakpoint();
        return;
    }
    const auto threads = all_threads();
    const auto wanted = std::ranges::find_if(threads, [&](const Thread* thread) {
        return thread->is_running() && thread->script_index == breakpoint.thread;
    });
    wait_for_debugger(wanted != threads.end()    ? **wanted
                      : owning_thread != nullptr ? *owning_thread
                                                 : *threads.front());
}

} // namespace unravel::runtime
