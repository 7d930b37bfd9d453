#include "recorder/runtime/hooks/lifecycle.hpp"

#include "recorder/runtime/core/crash.hpp"
#include "recorder/runtime/core/ending.hpp"
#include "recorder/runtime/core/entry.hpp"
#include "recorder/runtime/core/session.hpp"
#include "recorder/runtime/core/thread_table.hpp"
#include "recorder/runtime/engine/engine.hpp"

#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <climits>
#include <csignal>
#include <cstdio>
#include <cstdlib>

extern "C" [[noreturn]] void __assert_fail(const char* text, const char* file, unsigned line,
                                           const char* function) noexcept;

namespace unravel::runtime {
namespace {

pthread_key_t exit_key;
pid_t process_id = 0;

void let_go() {
    owning_thread = current_thread = nullptr;
}

void apply_finish(Thread& self) {
    // The last thread ends the process, and so is not done yet.
    if (running_thread_count() == 1)
        return;
    mark_finished(self);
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

/// After a vfork the child still has our memory, but it is not the program.
bool is_program_thread() {
    return is_managed() && raw_syscall(SYS_getpid) == process_id;
}

void exit_step(int status, Address pc) {
    if (!is_program_thread())
        return;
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

/// SIGKILL has no handler, so one that the program sends itself becomes a step here.
void intercept_own_kill(int signal, Address pc) {
    if (signal == SIGKILL && is_program_thread())
        report_crash(signal, pc, 0);
    settle_now();
}

} // namespace

void install_lifecycle_hooks() {
    process_id = ::getpid();
    ::pthread_key_create(&exit_key, on_thread_exit);
    // Handlers run in reverse order, so this one runs after every destructor.
    ::on_exit([](int status, void*) { exit_step(status, 0); }, nullptr);
    ::pthread_atfork(settle_now, nullptr, let_go);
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

UNRAVEL_HOOK int raise(int signal) noexcept {
    intercept_own_kill(signal, UNRAVEL_CALLER);
    return UNRAVEL_REAL(raise)(signal);
}

UNRAVEL_HOOK int kill(pid_t process, int signal) noexcept {
    intercept_own_kill(process == process_id ? signal : 0, UNRAVEL_CALLER);
    return UNRAVEL_REAL(kill)(process, signal);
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
