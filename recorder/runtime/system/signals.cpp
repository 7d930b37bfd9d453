#include "recorder/runtime/system/signals.hpp"

#include "recorder/runtime/system/kernel.hpp"

#include <algorithm>
#include <array>
#include <sys/syscall.h>

namespace unravel::runtime {
namespace {

[[gnu::tls_model("initial-exec")]] constinit thread_local bool trap_was_blocked = false;

/// Returns whether SIGTRAP was blocked before.
bool change_trap_mask(int how) {
    sigset_t trap;
    sigset_t before;
    ::sigemptyset(&trap);
    ::sigaddset(&trap, SIGTRAP);
    ::pthread_sigmask(how, &trap, &before);
    return ::sigismember(&before, SIGTRAP) == 1;
}

} // namespace

SignalMask set_signal_mask(SignalMask mask) {
    // The C library has every thread take these two, for cancellation and for changes of the user id.
    constexpr SignalMask library_signals = SignalMask{3} << (__SIGRTMIN - 1);
    mask &= ~library_signals;
    SignalMask old = 0;
    raw_syscall(SYS_rt_sigprocmask, SIG_SETMASK, as_argument(&mask), as_argument(&old), sizeof(mask));
    return old;
}

bool is_handled(int signal) {
    struct sigaction action {};
    return __sigaction(signal, nullptr, &action) == 0 && action.sa_handler != SIG_DFL && action.sa_handler != SIG_IGN;
}

bool handles_outside_signals() {
    for (int signal = SIGRTMIN; signal <= SIGRTMAX; ++signal)
        if (is_handled(signal))
            return true;
    return std::ranges::any_of(std::array{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGALRM, SIGVTALRM,
                                          SIGPROF, SIGCHLD, SIGIO, SIGWINCH},
                               is_handled);
}

void unblock_traps() {
    trap_was_blocked = change_trap_mask(SIG_UNBLOCK) || trap_was_blocked;
}

void restore_trap_mask() {
    if (trap_was_blocked)
        change_trap_mask(SIG_BLOCK);
    trap_was_blocked = false;
}

} // namespace unravel::runtime
