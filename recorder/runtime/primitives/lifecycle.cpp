#include "recorder/runtime/primitives/lifecycle.hpp"

#include "recorder/runtime/primitives/mutex.hpp"
#include "recorder/runtime/step/entry.hpp"
#include "recorder/runtime/system/session.hpp"
#include "recorder/runtime/thread/ending.hpp"
#include "recorder/runtime/thread/engine.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

#include <cerrno>
#include <climits>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

extern "C" [[noreturn]] void __assert_fail(const char* text, const char* file, unsigned line,
                                           const char* function) noexcept;

namespace unravel::runtime {
namespace {

pthread_key_t exit_key;
UNRAVEL_SNAPSHOT_DATA int quick_exit_status = 0;

void let_go() {
    owning_thread = current_thread = nullptr;
}

void apply_finish(Thread& self) {
    // The last thread ends the process, and so is not done yet.
    if (running_thread_count() == 1)
        return;
    mark_finished(self);
    self.requested_section = 0;
    if (self.detached)
        free_slot(self);
}

void on_thread_exit(void* marker) {
    if (!is_managed())
        return;
    // The program's own key destructors may set their keys again. Ours waits for the last round.
    if (++current_thread->destructor_rounds < PTHREAD_DESTRUCTOR_ITERATIONS) {
        ::pthread_setspecific(exit_key, marker);
        return;
    }
    abandon_robust_mutexes();
    in_runtime([](Thread& self) {
        self.calls.clear();
        perform(self, {.kind = Kind::Finish, .address = key_of(self), .apply = apply_finish});
        if (self.is_running())
            return;
        let_go();
        session.engine->retire(self);
    });
    if (is_managed())
        std::exit(EXIT_SUCCESS);
}

void exit_step(int status, Address pc) {
    if (!is_managed())
        return;
    // A program may have asked for a buffer, and 'verify' needs all of its output.
    if (session.verifies && pc == 0)
        ::fflush_unlocked(stdout);
    constexpr int status_bits = 0xff;
    submit({.kind = Kind::Exit,
            .pc = pc,
            .value = static_cast<std::uint64_t>(status & status_bits),
            .apply = [](Thread& self) {
                const auto code = static_cast<int>(self.operation.value);
                claim_ending(code == 0 ? trace::Verdict::Ok : trace::Verdict::ExitStatus, code);
                log_final_operation(self);
                if (self.operation.pc != 0)
                    exit_process(code);
                // What is left of exit() is to flush the streams. Another thread may be stopped inside one.
                ::fcloseall();
                exit_process(code);
            }});
}

/// The kernel tells of children, but not of one that has put a process of its own in the background and ended.
void before_fork() {
    settle_now();
    if (session.has_grandchildren == nullptr) {
        const long page =
            raw_syscall(SYS_mmap, 0, page_size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
        session.has_grandchildren = page >= 0 ? pointer_to<std::atomic<bool>>(static_cast<Address>(page)) : nullptr;
    } else if (raw_syscall(SYS_getpid) != session.process_id) {
        *session.has_grandchildren = true;
    }
}

void let_child_go() {
    if (session.is_sealed)
        exit_process(EXIT_SUCCESS);
    let_go();
    if (const cpu_set_t* processors = session.backend->original_affinity())
        raw_syscall(SYS_sched_setaffinity, 0, sizeof(*processors), as_argument(processors));
}

} // namespace

void install_lifecycle_hooks() {
    ::pthread_key_create(&exit_key, on_thread_exit);
    // Handlers run in reverse order, so this one runs after every destructor.
    ::on_exit([](int status, void*) { exit_step(status, 0); }, nullptr);
    ::at_quick_exit([] { exit_step(quick_exit_status, UNRAVEL_CALLER); });
    ::pthread_atfork(before_fork, nullptr, let_child_go);
}

void watch_for_thread_exit() {
    ::pthread_setspecific(exit_key, &exit_key);
}

UNRAVEL_HOOK void _exit(int status) {
    exit_step(status, UNRAVEL_CALLER);
    exit_process(status);
}

UNRAVEL_HOOK void _Exit(int status) noexcept {
    exit_step(status, UNRAVEL_CALLER);
    exit_process(status);
}

UNRAVEL_HOOK void quick_exit(int status) noexcept {
    quick_exit_status = status;
    UNRAVEL_REAL(quick_exit)(status);
    __builtin_unreachable();
}

UNRAVEL_HOOK void __assert_fail(const char* text, const char* file, unsigned line, const char* function) noexcept {
    if (is_managed()) {
        auto report = [&](Thread& self) {
            claim_ending(trace::Verdict::Assertion, 0, text);
            log_final_operation(self);
            ::dprintf(STDERR_FILENO, "%s: %s:%u: %s: Assertion `%s' failed.\n", program_invocation_short_name, file,
                      line, function != nullptr ? function : "", text);
            end_process();
        };
        submit({.kind = Kind::Assert,
                .pc = UNRAVEL_CALLER,
                .apply = [](Thread& self) { (*static_cast<decltype(report)*>(self.operation.argument))(self); },
                .argument = &report});
    }
    UNRAVEL_REAL(__assert_fail)(text, file, line, function);
    std::abort();
}

} // namespace unravel::runtime
