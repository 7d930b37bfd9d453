#include "recorder/runtime/thread/ids.hpp"

#include "recorder/runtime/thread/choices.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

namespace unravel::runtime {

bool translates_ids() {
    return session.is_sealed || owning_thread != nullptr;
}

pid_t id_to_show(const Thread& thread) {
    if (thread.number == 0)
        return session.shown_process_id;
    if (!session.is_sealed)
        return thread.tid;
    // The real id of a thread that was never recorded could be the recorded one of another.
    const pid_t recorded = script_of(thread).kernel_id;
    return recorded > 0 ? recorded : first_impossible_id + 1 + static_cast<pid_t>(thread.number);
}

pid_t shown_id(pid_t real) {
    for (const Thread* thread : all_threads())
        if (real != 0 && thread->is_running() && thread->tid == real)
            return thread->shown_id;
    return real == session.process_id ? session.shown_process_id : real;
}

std::optional<pid_t> own_process_id(pid_t shown) {
    return shown == session.shown_process_id || shown == session.process_id ? session.process_id : own_thread_id(shown);
}

std::optional<pid_t> own_thread_id(pid_t shown) {
    if (shown == 0)
        return 0;
    for (const Thread* thread : all_threads())
        if (thread->is_running() && thread->shown_id == shown)
            return thread->tid;
    // An instruction of the program's own can ask the kernel for a real one.
    for (const Thread* thread : all_threads())
        if (thread->is_running() && thread->tid == shown)
            return shown;
    return shown == session.shown_process_id || shown == session.process_id ? std::optional(session.process_id)
                                                                            : std::nullopt;
}

pid_t safe_id(std::optional<pid_t> own, pid_t shown) {
    return own.value_or(session.is_sealed ? first_impossible_id : shown);
}

} // namespace unravel::runtime
