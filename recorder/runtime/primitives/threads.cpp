// Creating, joining and cancelling threads. Every kernel thread is joinable underneath, so that its slot can be
// reused once it is really gone.
#include "recorder/runtime/primitives/threads.hpp"

#include "recorder/runtime/primitives/lifecycle.hpp"
#include "recorder/runtime/step/thread_start.hpp"
#include "recorder/runtime/system/modules.hpp"
#include "recorder/runtime/system/session.hpp"
#include "recorder/runtime/system/unwinder.hpp"
#include "recorder/runtime/thread/ending.hpp"
#include "recorder/runtime/thread/engine.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

#include <cstring>
#include <utility>

namespace unravel::runtime {
namespace {

struct SpawnRequest {
    pthread_t* handle;
    const pthread_attr_t* attributes;
    void* (*routine)(void*);
    void* argument;
};

void apply_spawn(Thread& self) {
    const auto& request = *static_cast<SpawnRequest*>(self.operation.argument);
    std::size_t stack_size = default_stack_size();
    int detach_state = PTHREAD_CREATE_JOINABLE;
    if (request.attributes != nullptr) {
        ::pthread_attr_getstacksize(request.attributes, &stack_size);
        ::pthread_attr_getdetachstate(request.attributes, &detach_state);
    }

    Thread& child = create_thread(&self, stack_size);
    child.routine = request.routine;
    child.routine_argument = request.argument;
    child.detached = detach_state == PTHREAD_CREATE_DETACHED;
    if (launch_thread(child, &self) != 0)
        give_up(protocol::Limit::Threads);
    *request.handle = child.handle;
    self.operation.value = child.number;
}

Thread& target_of(const Thread& self) {
    return *static_cast<Thread*>(self.operation.argument);
}

Operation operation_on_thread(Thread& target, Kind kind, Address pc, void (*apply)(Thread&)) {
    return {
        .kind = kind, .pc = pc, .address = key_of(target), .value = target.number, .apply = apply, .argument = &target};
}

} // namespace

void* run_thread(void* thread) {
    Thread& self = *static_cast<Thread*>(thread);
    adopt_thread(self, __builtin_frame_address(0));
    watch_for_thread_exit();
    return self.result = self.routine(self.routine_argument);
}

int spawn_thread(pthread_t* handle, const pthread_attr_t* attributes, void* (*routine)(void*), void* argument,
                 Address pc) {
    // The caller may be a constructor.
    in_runtime([](Thread&) {
        load_unwinder();
        scan_if_loading();
    });
    SpawnRequest request{handle, attributes, routine, argument};
    return submit({.kind = Kind::Spawn,
                   .pc = pc,
                   .address = protocol::make_key(protocol::KeyType::ThreadTable),
                   .apply = apply_spawn,
                   .argument = &request})
        .error;
}

int join_thread(Thread& target, void** result, const Wait& wait, Address pc) {
    if (&target == current_thread)
        return EDEADLK;
    if (target.detached || target.life == Life::Unused)
        return target.detached ? EINVAL : ESRCH;
    Operation join = operation_on_thread(target, Kind::Join, pc, [](Thread& self) {
        if (!succeeded(self))
            return;
        Thread& joined = target_of(self);
        session.backend->reap(joined);
        self.operation.argument = joined.result;
        free_slot(joined);
    });
    join.ready = [](const Thread& self) { return !target_of(self).is_running(); };
    join.holder = [](const Thread& self) { return static_cast<std::uint32_t>(self.operation.value); };
    const int error = wait.blocking == Blocking::Tries ? submit_waiting(join, wait) : submit_cancellable(join, wait);
    if (error == 0 && result != nullptr)
        *result = current_thread->operation.argument;
    return error;
}

int detach_thread(Thread& target, Address pc) {
    const auto detach = [](Thread& self) {
        Thread& detached = target_of(self);
        if (std::exchange(detached.detached, true))
            self.operation.error = EINVAL;
        else if (!detached.is_running())
            free_slot(detached);
    };
    return submit(operation_on_thread(target, Kind::Detach, pc, detach)).error;
}

Thread* managed_target(pthread_t handle) {
    return is_managed() ? find_thread_by_handle(handle) : nullptr;
}

UNRAVEL_HOOK int pthread_create(pthread_t* handle, const pthread_attr_t* attributes, void* (*routine)(void*),
                                void* argument) noexcept {
    return is_managed() ? spawn_thread(handle, attributes, routine, argument, UNRAVEL_CALLER)
                        : UNRAVEL_REAL(pthread_create)(handle, attributes, routine, argument);
}

UNRAVEL_HOOK int pthread_join(pthread_t handle, void** result) {
    Thread* target = managed_target(handle);
    return target != nullptr ? join_thread(*target, result, Wait::for_ever(), UNRAVEL_CALLER)
                             : UNRAVEL_REAL(pthread_join)(handle, result);
}

UNRAVEL_HOOK int pthread_tryjoin_np(pthread_t handle, void** result) noexcept {
    Thread* target = managed_target(handle);
    return target != nullptr ? join_thread(*target, result, Wait::not_at_all(), UNRAVEL_CALLER)
                             : UNRAVEL_REAL(pthread_tryjoin_np)(handle, result);
}

UNRAVEL_HOOK int pthread_timedjoin_np(pthread_t handle, void** result, const timespec* time) {
    Thread* target = managed_target(handle);
    return target != nullptr ? join_thread(*target, result, Wait::until(CLOCK_REALTIME, time), UNRAVEL_CALLER)
                             : UNRAVEL_REAL(pthread_timedjoin_np)(handle, result, time);
}

UNRAVEL_HOOK int pthread_clockjoin_np(pthread_t handle, void** result, clockid_t clock, const timespec* time) {
    Thread* target = managed_target(handle);
    return target != nullptr ? join_thread(*target, result, Wait::until(clock, time), UNRAVEL_CALLER)
                             : UNRAVEL_REAL(pthread_clockjoin_np)(handle, result, clock, time);
}

UNRAVEL_HOOK void pthread_exit(void* result) {
    if (is_managed())
        current_thread->result = result;
    UNRAVEL_REAL(pthread_exit)(result);
    __builtin_unreachable();
}

UNRAVEL_HOOK int pthread_detach(pthread_t handle) noexcept {
    Thread* target = managed_target(handle);
    return target != nullptr ? detach_thread(*target, UNRAVEL_CALLER) : UNRAVEL_REAL(pthread_detach)(handle);
}

UNRAVEL_HOOK int pthread_cancel(pthread_t handle) {
    Thread* target = managed_target(handle);
    if (target == nullptr)
        return UNRAVEL_REAL(pthread_cancel)(handle);
    const auto cancel = [](Thread& self) {
        Thread& cancelled = target_of(self);
        if (!cancelled.is_running())
            return;
        cancelled.cancel_requested = true;
        session.engine->nudge(cancelled);
    };
    submit(operation_on_thread(*target, Kind::Cancel, UNRAVEL_CALLER, cancel));
    if (current_thread->cancels_at_once)
        test_cancel(UNRAVEL_CALLER);
    return 0;
}

UNRAVEL_HOOK void pthread_testcancel() {
    if (is_managed())
        test_cancel(UNRAVEL_CALLER);
    else
        UNRAVEL_REAL(pthread_testcancel)();
}

/// A real asynchronous cancellation could strike inside the runtime. Ours comes before an access or a yield.
UNRAVEL_HOOK int pthread_setcanceltype(int type, int* old_type) {
    if (!is_managed() || (type != PTHREAD_CANCEL_ASYNCHRONOUS && type != PTHREAD_CANCEL_DEFERRED))
        return UNRAVEL_REAL(pthread_setcanceltype)(type, old_type);
    const bool was_at_once = std::exchange(current_thread->cancels_at_once, type == PTHREAD_CANCEL_ASYNCHRONOUS);
    if (old_type != nullptr)
        *old_type = was_at_once ? PTHREAD_CANCEL_ASYNCHRONOUS : PTHREAD_CANCEL_DEFERRED;
    return 0;
}

UNRAVEL_HOOK int pthread_setname_np(pthread_t handle, const char* name) noexcept {
    if (const Thread* target = managed_target(handle))
        in_runtime([&](Thread& self) { log_name(self, key_of(*target), name); });
    return session.backend != nullptr ? session.backend->set_name(handle, name)
                                      : UNRAVEL_REAL(pthread_setname_np)(handle, name);
}

} // namespace unravel::runtime
