#include "recorder/runtime/hooks/affinity.hpp"

#include "recorder/runtime/hooks/identity.hpp"
#include "recorder/runtime/primitives/threads.hpp"
#include "recorder/runtime/thread/ids.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

#include <cstring>
#include <sys/syscall.h>

namespace unravel::runtime {
namespace {

Thread* thread_with_id(pid_t shown) {
    for (Thread* thread : all_threads())
        if (thread->is_running() && (shown == 0 ? thread == owning_thread : thread->shown_id == shown))
            return thread;
    return nullptr;
}

/// Returns an errno value, as the two functions below take and return one. Their `thread` may be null.
int call_by_id(long number, pid_t id, std::size_t size, const cpu_set_t* set, Address pc) {
    const SystemCallArguments arguments = arguments_of(id, std::min<std::size_t>(size, INT32_MAX), set);
    return static_cast<int>(
        -std::min(translates_ids() ? *id_system_call(number, arguments, pc) : raw_syscall(number, arguments), 0L));
}

int after_getting(int error, const Thread* thread, std::size_t size, cpu_set_t* set) {
    error = static_cast<int>(recorded(InputSource::Machine, static_cast<std::uint64_t>(error)));
    if (error != 0 || !is_managed())
        return error;
    const std::size_t known_size = std::min(size, sizeof(cpu_set_t));
    if (const cpu_set_t* original = session.backend->original_affinity();
        original != nullptr && thread != nullptr && !thread->has_chosen_processors)
        std::memcpy(set, original, known_size);
    for (auto& word : std::span(set->__bits, known_size / sizeof(*set->__bits)))
        word = recorded(InputSource::Machine, word);
    return 0;
}

int after_setting(int error, Thread* thread) {
    if (thread != nullptr && error == 0)
        thread->has_chosen_processors = true;
    return static_cast<int>(recorded(InputSource::Machine, static_cast<std::uint64_t>(error)));
}

} // namespace

long affinity_system_call(long number, const SystemCallArguments& arguments, Address pc) {
    settle_now();
    Thread* const thread = thread_with_id(static_cast<pid_t>(arguments[0]));
    const long real = *id_system_call(number, arguments, pc);
    if (number == SYS_sched_setaffinity)
        return -after_setting(static_cast<int>(-real), thread);
    // It gives the size of the set that it has filled in.
    const auto size = static_cast<long>(recorded(InputSource::Machine, static_cast<std::uint64_t>(real)));
    if (size > 0)
        after_getting(0, thread, static_cast<std::size_t>(std::min(size, arguments[1])),
                      pointer_to<cpu_set_t>(static_cast<Address>(arguments[2])));
    return size;
}

UNRAVEL_HOOK int sched_getaffinity(pid_t id, std::size_t size, cpu_set_t* set) noexcept {
    settle_now();
    std::memset(set, 0, size);
    const int error = call_by_id(SYS_sched_getaffinity, id, size, set, UNRAVEL_CALLER);
    return as_status(after_getting(error, thread_with_id(id), size, set));
}

UNRAVEL_HOOK int sched_setaffinity(pid_t id, std::size_t size, const cpu_set_t* set) noexcept {
    const int error = call_by_id(SYS_sched_setaffinity, id, size, set, UNRAVEL_CALLER);
    return as_status(after_setting(error, thread_with_id(id)));
}

UNRAVEL_HOOK int pthread_getaffinity_np(pthread_t handle, std::size_t size, cpu_set_t* set) noexcept {
    settle_now();
    return after_getting(UNRAVEL_REAL(pthread_getaffinity_np)(handle, size, set), managed_target(handle), size, set);
}

UNRAVEL_HOOK int pthread_setaffinity_np(pthread_t handle, std::size_t size, const cpu_set_t* set) noexcept {
    return after_setting(UNRAVEL_REAL(pthread_setaffinity_np)(handle, size, set), managed_target(handle));
}

} // namespace unravel::runtime
