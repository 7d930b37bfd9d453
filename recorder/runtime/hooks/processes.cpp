// Child processes. They run unrecorded, and are part of the outside: a sealed run starts none, and is given what the
// recorded ones wrote and how they ended.
#include "recorder/runtime/io/descriptor_hooks.hpp"
#include "recorder/runtime/io/handling.hpp"
#include "recorder/runtime/outside/known_files.hpp"
#include "recorder/runtime/primitives/list.hpp"

#include <cstdio>
#include <cstdlib>
#include <fcntl.h>
#include <mutex>
#include <spawn.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

namespace unravel::runtime {
namespace {

/// Starting one is a step, so that what it writes to a pipe comes after that.
void announce_process(bool is_fork, Address pc) {
    handle(Handling::StartProcess, -1, pc, [=](Thread&) {
        for (int descriptor = 0; children_started == 0 && descriptor <= highest_descriptor(); ++descriptor)
            if (const Opening* opening = opening_of(descriptor); opening != nullptr && opening->writes_file)
                note_writer(descriptor, 0);
        ++children_started;
        children_at_last_fork = is_fork ? children_started : children_at_last_fork;
        if (session.has_named_objects || (is_fork && session.writes_shared_memory))
            shared_facts().gap = trace::Gap::SharedWithChild;
        return 0;
    });
}

/// `start` returns the child's id or a negated errno value, and is only called in a live run.
template <class Start>
long start_process(std::string_view what, Address pc, Start start) {
    const Text name("starting ", what);
    const long started = session.is_sealed ? 0 : start();
    if (!is_managed())
        return started;
    return handle(Handling::Ask, -1, pc, [&](Thread&) {
        const Question question = ask(Topic::Answer, name);
        const Fact* fact = session.is_sealed ? fact_for(question) : nullptr;
        if (session.is_sealed && fact == nullptr)
            lack_input(Text("what comes of ", name));
        if (!session.is_sealed)
            keep(question, started);
        return fact != nullptr ? fact->result : started;
    });
}

/// The program's handlers for a fork have to run as they did, so there is a child, which ends before it does anything.
void fork_in_vain() {
    const pid_t child = UNRAVEL_REAL(fork)();
    in_runtime([=](Thread&) {
        raw_syscall(SYS_wait4, child, 0, 0, 0);
        const std::uint64_t child_signal = 1U << (SIGCHLD - 1);
        const timespec no_time{};
        raw_syscall(SYS_rt_sigtimedwait, as_argument(&child_signal), 0, as_argument(&no_time), sizeof(child_signal));
    });
}

pid_t fork_at(Address pc) {
    if (!is_managed())
        return session.is_sealed ? as_status(EAGAIN) : UNRAVEL_REAL(fork)();
    announce_process(true, pc);
    if (session.is_sealed)
        fork_in_vain();
    return static_cast<pid_t>(as_result(start_process(ShortText("a fork of thread ", current_thread->lineage), pc,
                                                      [] { return as_kernel_result(UNRAVEL_REAL(fork)()); })));
}

template <class Spawn>
int spawn(pid_t* child, const char* what, Address pc, Spawn real_spawn) {
    if (!is_managed())
        return session.is_sealed ? EAGAIN : real_spawn(child);
    announce_process(false, pc);
    const long started = start_process(what, pc, [&] {
        pid_t id = 0;
        const int error = real_spawn(&id);
        return error != 0 ? -error : id;
    });
    if (started > 0 && child != nullptr)
        *child = static_cast<pid_t>(started);
    return static_cast<int>(std::max(-started, 0L));
}

pid_t wait_for_child(pid_t child, int* status, int options, rusage* usage, Address pc) {
    if (!is_managed())
        return UNRAVEL_REAL(wait4)(child, status, options, usage);
    struct {
        long status = 0;
        rusage usage{};
    } ended;
    const Reply reply = await_answer(ShortText("the end of process ", child), &ended, sizeof(ended), pc, [&] {
        int word = 0;
        const long result = as_kernel_result(UNRAVEL_REAL(wait4)(child, &word, options, &ended.usage));
        ended.status = word;
        return Reply{result, result > 0 ? sizeof(ended) : 0};
    });
    if (reply.result > 0 && status != nullptr)
        *status = static_cast<int>(ended.status);
    if (reply.result > 0 && usage != nullptr)
        *usage = ended.usage;
    return static_cast<pid_t>(as_result(reply.result));
}

struct PipedChild {
    std::FILE* stream;
    pid_t child;
};
constinit List<PipedChild> piped_children;
SpinLock piped_children_lock;

/// The C library's own would make its pipe and read from it where no hook is.
std::FILE* open_piped_child(const char* command, std::string_view mode, Address pc) {
    const bool reads = mode.starts_with('r');
    std::array<int, 2> ends{};
    if (as_result(reads || mode.starts_with('w') ? open_pipe(ends.data(), O_CLOEXEC, pc) : -EINVAL) != 0)
        return nullptr;
    const int own_end = ends[reads ? 0 : 1];
    const int childs_end = ends[reads ? 1 : 0];
    posix_spawn_file_actions_t actions;
    ::posix_spawn_file_actions_init(&actions);
    ::posix_spawn_file_actions_adddup2(&actions, childs_end, reads ? STDOUT_FILENO : STDIN_FILENO);
    const std::array<const char*, 4> words{"sh", "-c", command, nullptr};
    pid_t child = 0;
    const int error = spawn(&child, command, pc, [&](pid_t* id) {
        return UNRAVEL_REAL(posix_spawn)(id, "/bin/sh", &actions, nullptr, const_cast<char* const*>(words.data()),
                                         environ);
    });
    ::posix_spawn_file_actions_destroy(&actions);
    close_descriptor(childs_end, pc);
    if (error != 0) {
        close_descriptor(own_end, pc);
        errno = error;
        return nullptr;
    }
    std::FILE* stream = ::fdopen(own_end, reads ? "r" : "w");
    const std::lock_guard guard(piped_children_lock);
    piped_children.add({stream, child});
    return stream;
}

pid_t take_piped_child(const std::FILE* stream) {
    const std::lock_guard guard(piped_children_lock);
    PipedChild* found = piped_children.find([=](const PipedChild& piped) { return piped.stream == stream; });
    const pid_t child = found != nullptr ? found->child : 0;
    if (found != nullptr)
        piped_children.remove(found);
    return child;
}

} // namespace

UNRAVEL_HOOK pid_t fork() noexcept {
    return fork_at(UNRAVEL_CALLER);
}

/// Only fork tells the runtime in the child to let go, so this runs the program's handlers too.
UNRAVEL_HOOK pid_t _Fork() noexcept {
    return is_managed() ? fork_at(UNRAVEL_CALLER) : UNRAVEL_REAL(_Fork)();
}

/// A child that shared our memory would make steps as its parent.
UNRAVEL_HOOK pid_t vfork() noexcept {
    return fork_at(UNRAVEL_CALLER);
}

#define UNRAVEL_SPAWN_HOOK(name)                                                                                       \
    UNRAVEL_HOOK int name(pid_t* child, const char* file, const posix_spawn_file_actions_t* actions,                   \
                          const posix_spawnattr_t* attributes, char* const* arguments, char* const* environment) {     \
        return spawn(child, file, UNRAVEL_CALLER, [=](pid_t* id) {                                                     \
            return UNRAVEL_REAL(name)(id, file, actions, attributes, arguments, environment);                          \
        });                                                                                                            \
    }

UNRAVEL_SPAWN_HOOK(posix_spawn)
UNRAVEL_SPAWN_HOOK(posix_spawnp)

UNRAVEL_HOOK int system(const char* command) {
    if (command == nullptr || !is_managed())
        return session.is_sealed ? (command == nullptr ? 1 : as_status(EAGAIN)) : UNRAVEL_REAL(system)(command);
    announce_process(false, UNRAVEL_CALLER);
    const auto run = [=] { return Reply{as_kernel_result(UNRAVEL_REAL(system)(command))}; };
    return static_cast<int>(
        as_result(await_answer(Text("what comes of running ", command), nullptr, 0, UNRAVEL_CALLER, run).result));
}

UNRAVEL_HOOK std::FILE* popen(const char* command, const char* mode) {
    if (!is_managed())
        return session.is_sealed ? nullptr : UNRAVEL_REAL(popen)(command, mode);
    return open_piped_child(command, mode, UNRAVEL_CALLER);
}

UNRAVEL_HOOK int pclose(std::FILE* stream) {
    const pid_t child = take_piped_child(stream);
    if (child == 0)
        return UNRAVEL_REAL(pclose)(stream);
    ::fclose(stream);
    int status = 0;
    pid_t ended = 0;
    do
        ended = wait_for_child(child, &status, 0, nullptr, UNRAVEL_CALLER);
    while (ended < 0 && errno == EINTR);
    return ended < 0 ? -1 : status;
}

UNRAVEL_HOOK pid_t wait4(pid_t child, int* status, int options, rusage* usage) noexcept {
    return wait_for_child(child, status, options, usage, UNRAVEL_CALLER);
}

UNRAVEL_HOOK pid_t wait3(int* status, int options, rusage* usage) noexcept {
    return wait_for_child(-1, status, options, usage, UNRAVEL_CALLER);
}

UNRAVEL_HOOK pid_t waitpid(pid_t child, int* status, int options) {
    return wait_for_child(child, status, options, nullptr, UNRAVEL_CALLER);
}

UNRAVEL_HOOK pid_t wait(int* status) {
    return wait_for_child(-1, status, 0, nullptr, UNRAVEL_CALLER);
}

UNRAVEL_HOOK int waitid(idtype_t type, id_t id, siginfo_t* info, int options) {
    if (!is_managed())
        return UNRAVEL_REAL(waitid)(type, id, info, options);
    siginfo_t change{};
    const auto wait = [&] {
        return Reply{as_kernel_result(UNRAVEL_REAL(waitid)(type, id, &change, options)), sizeof(change)};
    };
    const Reply reply =
        await_answer(ShortText("a change in process ", id), &change, sizeof(change), UNRAVEL_CALLER, wait);
    if (reply.result == 0 && info != nullptr)
        *info = change;
    return static_cast<int>(as_result(reply.result));
}

} // namespace unravel::runtime
