// Child processes. They run unrecorded. Starting one is a step, so that what it writes to a pipe comes after that.
#include "recorder/runtime/hooks/identity.hpp"
#include "recorder/runtime/io/handling.hpp"

#include <cstdio>
#include <cstdlib>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

namespace unravel::runtime {
namespace {

void announce_process(Address pc) {
    announce(handling_step(Handling::StartProcess, -1, pc));
}

pid_t fork_at(Address pc) {
    announce_process(pc);
    return introduce_process(UNRAVEL_REAL(fork)());
}

} // namespace

UNRAVEL_HOOK pid_t fork() noexcept {
    return fork_at(UNRAVEL_CALLER);
}

/// A child that shared our memory would make steps as its parent.
UNRAVEL_HOOK pid_t vfork() noexcept {
    return fork_at(UNRAVEL_CALLER);
}

#define UNRAVEL_SPAWN_HOOK(name)                                                                                       \
    UNRAVEL_HOOK int name(pid_t* child, const char* file, const posix_spawn_file_actions_t* actions,                   \
                          const posix_spawnattr_t* attributes, char* const* arguments, char* const* environment) {     \
        announce_process(UNRAVEL_CALLER);                                                                              \
        const int error = UNRAVEL_REAL(name)(child, file, actions, attributes, arguments, environment);                \
        if (error == 0 && child != nullptr)                                                                            \
            *child = introduce_process(*child);                                                                        \
        return error;                                                                                                  \
    }

UNRAVEL_SPAWN_HOOK(posix_spawn)
UNRAVEL_SPAWN_HOOK(posix_spawnp)

UNRAVEL_HOOK int system(const char* command) {
    announce_process(UNRAVEL_CALLER);
    return UNRAVEL_REAL(system)(command);
}

UNRAVEL_HOOK std::FILE* popen(const char* command, const char* mode) {
    announce_process(UNRAVEL_CALLER);
    return UNRAVEL_REAL(popen)(command, mode);
}

UNRAVEL_HOOK pid_t wait4(pid_t child, int* status, int options, rusage* usage) noexcept {
    settle_now();
    return shown_child_id(UNRAVEL_REAL(wait4)(real_process_id(child), status, options, usage));
}

UNRAVEL_HOOK pid_t waitpid(pid_t child, int* status, int options) {
    settle_now();
    return shown_child_id(UNRAVEL_REAL(waitpid)(real_process_id(child), status, options));
}

UNRAVEL_HOOK pid_t wait(int* status) {
    settle_now();
    return shown_child_id(UNRAVEL_REAL(wait)(status));
}

UNRAVEL_HOOK int waitid(idtype_t type, id_t id, siginfo_t* info, int options) {
    settle_now();
    const id_t real = type == P_PID ? static_cast<id_t>(real_process_id(static_cast<pid_t>(id))) : id;
    const int status = UNRAVEL_REAL(waitid)(type, real, info, options);
    if (status == 0 && info != nullptr)
        info->si_pid = shown_child_id(info->si_pid);
    return status;
}

} // namespace unravel::runtime
