// Signals are delivered for real, so no schedule fixes when a handler runs. We only note that one has, which ends
// a wait with EINTR and makes the run's replay uncertain.
#include "recorder/runtime/hooks/identity.hpp"
#include "recorder/runtime/primitives/waiting.hpp"
#include "recorder/runtime/step/crash.hpp"
#include "recorder/runtime/system/session.hpp"
#include "recorder/runtime/thread/engine.hpp"

#include <algorithm>
#include <csignal>
#include <sys/syscall.h>
#include <utility>

namespace unravel::runtime {
namespace {

std::array<struct sigaction, NSIG> handlers;
[[gnu::tls_model("initial-exec")]] constinit thread_local int being_raised = 0;

void run_handler(int signal, siginfo_t* info, void* context) {
    const struct sigaction action = handlers[static_cast<std::size_t>(signal)];
    const bool is_fault =
        info->si_code > 0 && (signal == SIGSEGV || signal == SIGBUS || signal == SIGFPE || signal == SIGILL);
    if (Thread* self = owning_thread; self != nullptr && !is_fault && std::exchange(being_raised, 0) != signal) {
        session.channel->took_signal = true;
        if (self->interrupted != Interruption::Unrestarted)
            self->interrupted = (action.sa_flags & SA_RESTART) != 0 ? Interruption::Any : Interruption::Unrestarted;
        session.engine->nudge(*self);
    }
    if ((action.sa_flags & SA_SIGINFO) != 0)
        action.sa_sigaction(signal, info, context);
    else
        action.sa_handler(signal);
}

int change_action(int signal, const struct sigaction* action, struct sigaction* old_action) {
    if (session.channel == nullptr || signal <= 0 || signal >= NSIG)
        return __sigaction(signal, action, old_action);
    settle_now();
    struct sigaction& handler = handlers[static_cast<std::size_t>(signal)];
    const struct sigaction before = handler;
    struct sigaction wanted = action != nullptr ? *action : before;
    if (action != nullptr && wanted.sa_handler != SIG_DFL && wanted.sa_handler != SIG_IGN) {
        handler = wanted;
        wanted.sa_sigaction = run_handler;
        wanted.sa_flags |= SA_SIGINFO;
    }
    struct sigaction replaced {};
    const int status = __sigaction(signal, action != nullptr ? &wanted : nullptr, &replaced);
    if (status == 0 && old_action != nullptr)
        *old_action = replaced.sa_sigaction == run_handler ? before : replaced;
    return status;
}

sighandler_t change_handler(int signal, sighandler_t handler, unsigned flags) {
    struct sigaction action {};
    action.sa_handler = handler;
    action.sa_flags = static_cast<int>(flags);
    return change_action(signal, &action, &action) == 0 ? action.sa_handler
                                                        : SIG_ERR; // NOLINT(performance-no-int-to-ptr)
}

bool kills_caller(int signal) {
    constexpr std::array harmless{0, SIGCHLD, SIGCONT, SIGURG, SIGWINCH, SIGSTOP, SIGTSTP, SIGTTIN, SIGTTOU};
    struct sigaction action {};
    sigset_t blocked;
    return std::ranges::count(harmless, signal) == 0 && __sigaction(signal, nullptr, &action) == 0 &&
           action.sa_handler == SIG_DFL && ::pthread_sigmask(SIG_BLOCK, nullptr, &blocked) == 0 &&
           ::sigismember(&blocked, signal) == 0;
}

Operation signal_step(Kind kind, Address pc) {
    return {.kind = kind, .pc = pc, .address = protocol::make_key(protocol::KeyType::Signals)};
}

/// A signal that would end the process with no handler of ours becomes the run's last step instead.
void before_own_signal(int signal, Address pc) {
    if (is_managed() && kills_caller(signal))
        report_crash(signal, pc, 0);
    if (signal != 0)
        announce(signal_step(Kind::Release, pc));
}

template <class Call>
int await_signal(Call call, Address pc) {
    settle_now();
    const int result = call();
    announce(signal_step(Kind::Acquire, pc));
    return result;
}

} // namespace

UNRAVEL_HOOK int sigaction(int signal, const struct sigaction* action, struct sigaction* old_action) noexcept {
    return change_action(signal, action, old_action);
}

UNRAVEL_HOOK sighandler_t signal(int signal, sighandler_t handler) noexcept {
    return change_handler(signal, handler, SA_RESTART);
}

/// What signal() is in strict ISO C.
UNRAVEL_HOOK sighandler_t __sysv_signal(int signal, sighandler_t handler) noexcept {
    return change_handler(signal, handler, SA_RESETHAND | SA_NODEFER);
}

UNRAVEL_HOOK int raise(int signal) noexcept {
    before_own_signal(signal, UNRAVEL_CALLER);
    being_raised = signal;
    const int status = UNRAVEL_REAL(raise)(signal);
    being_raised = 0;
    return status;
}

UNRAVEL_HOOK int kill(pid_t process, int signal) noexcept {
    const pid_t real = real_process_id(process);
    before_own_signal(real == session.process_id ? signal : 0, UNRAVEL_CALLER);
    return as_status(static_cast<int>(-raw_syscall(SYS_kill, real, signal)));
}

UNRAVEL_HOOK int sigqueue(pid_t process, int signal, sigval value) noexcept {
    const pid_t real = real_process_id(process);
    before_own_signal(real == session.process_id ? signal : 0, UNRAVEL_CALLER);
    return UNRAVEL_REAL(sigqueue)(real, signal, value);
}

UNRAVEL_HOOK int tgkill(pid_t process, pid_t thread, int signal) {
    announce(signal_step(Kind::Release, UNRAVEL_CALLER));
    return as_status(
        static_cast<int>(-raw_syscall(SYS_tgkill, real_process_id(process), real_thread_id(thread), signal)));
}

UNRAVEL_HOOK int pthread_kill(pthread_t thread, int signal) noexcept {
    announce(signal_step(Kind::Release, UNRAVEL_CALLER));
    return UNRAVEL_REAL(pthread_kill)(thread, signal);
}

UNRAVEL_HOOK int sigwait(const sigset_t* set, int* signal) {
    return await_signal([=] { return UNRAVEL_REAL(sigwait)(set, signal); }, UNRAVEL_CALLER);
}

UNRAVEL_HOOK int sigwaitinfo(const sigset_t* set, siginfo_t* info) {
    return await_signal([=] { return UNRAVEL_REAL(sigwaitinfo)(set, info); }, UNRAVEL_CALLER);
}

} // namespace unravel::runtime
