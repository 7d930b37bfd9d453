#include "recorder/runtime/hooks/identity.hpp"

#include "recorder/runtime/io/aliases.hpp"
#include "recorder/runtime/processor/thread_pointer.hpp"
#include "recorder/runtime/step/entry.hpp"
#include "recorder/runtime/system/session.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

#include <cstring>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace unravel::runtime {
namespace {

constinit Aliases children(InputSource::Process);

pid_t shown_process_id(long real) {
    return real == session.process_id ? session.shown_process_id : static_cast<pid_t>(real);
}

} // namespace

pid_t real_process_id(pid_t shown) {
    if (shown < -1)
        return -real_process_id(-shown);
    if (shown == session.shown_process_id)
        return session.process_id;
    // A signal handler inside the runtime, or a forked child, may find the table locked.
    return is_managed() ? children.real(shown) : shown;
}

pid_t real_thread_id(pid_t shown) {
    for (const Thread* thread : all_threads())
        if (shown != 0 && thread->is_running() && thread->shown_id == shown && owning_thread != nullptr)
            return thread->tid;
    return real_process_id(shown);
}

pid_t introduce_process(pid_t real) {
    return is_managed() && real > 0 ? children.introduce(real) : real;
}

pid_t shown_child_id(pid_t real) {
    return is_managed() && real > 0 ? children.shown(real) : real;
}

UNRAVEL_HOOK pid_t getpid() noexcept {
    return shown_process_id(raw_syscall(SYS_getpid));
}

UNRAVEL_HOOK pid_t getppid() noexcept {
    // The recorded number may belong to a stranger by now, so a signal sent to it has to be turned back too.
    return introduce_process(shown_process_id(raw_syscall(SYS_getppid)));
}

UNRAVEL_HOOK pthread_t pthread_self() noexcept {
    if (current_thread != nullptr)
        current_thread->has_asked_its_identity = true;
    return processor::own_handle();
}

UNRAVEL_HOOK pid_t gettid() noexcept {
    if (current_thread != nullptr)
        current_thread->has_asked_its_identity = true;
    return owning_thread != nullptr ? owning_thread->shown_id : static_cast<pid_t>(raw_syscall(SYS_gettid));
}

UNRAVEL_HOOK int setpriority(__priority_which_t which, id_t who, int priority) noexcept {
    const id_t real = which == PRIO_PROCESS ? static_cast<id_t>(real_thread_id(static_cast<pid_t>(who))) : who;
    return UNRAVEL_REAL(setpriority)(which, real, priority);
}

UNRAVEL_HOOK int sched_setaffinity(pid_t thread, std::size_t size, const cpu_set_t* set) noexcept {
    return UNRAVEL_REAL(sched_setaffinity)(real_thread_id(thread), size, set);
}

/// A program that sizes its pool by this must see the same number under both engines.
UNRAVEL_HOOK int sched_getaffinity(pid_t thread, std::size_t size, cpu_set_t* set) noexcept {
    const int status = UNRAVEL_REAL(sched_getaffinity)(real_thread_id(thread), size, set);
    const cpu_set_t* original = session.backend != nullptr ? session.backend->original_affinity() : nullptr;
    if (status == 0 && original != nullptr)
        std::memcpy(set, original, std::min(size, sizeof(cpu_set_t)));
    return status;
}

} // namespace unravel::runtime
