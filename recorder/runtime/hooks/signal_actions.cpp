// Setting what a signal does. The kernel is given a handler of ours: see step/handlers.hpp.
#include "recorder/runtime/step/crash.hpp"
#include "recorder/runtime/step/entry.hpp"
#include "recorder/runtime/step/handlers.hpp"

namespace unravel::runtime {
namespace {

int change_action(int signal, const struct sigaction* action, struct sigaction* old_action, Address pc) {
    if (session.channel == nullptr || signal <= 0 || signal >= NSIG)
        return __sigaction(signal, action, old_action);
    settle_now();
    struct sigaction& kept = program_actions[static_cast<std::size_t>(signal)];
    // A signal that has come already belongs to the old handler, and a step runs that.
    if (action != nullptr && kept.sa_handler != SIG_DFL && kept.sa_handler != action->sa_handler)
        announce(signal_step(Kind::Release, pc));
    const struct sigaction before = kept;
    struct sigaction wanted = action != nullptr ? *action : before;
    if (action != nullptr && wanted.sa_handler != SIG_DFL && wanted.sa_handler != SIG_IGN) {
        kept = wanted;
        wanted.sa_sigaction = on_program_signal;
        // The action goes back to the default when the handler runs, which a replay can repeat.
        wanted.sa_flags = static_cast<int>((static_cast<unsigned>(wanted.sa_flags) | SA_SIGINFO) & ~SA_RESETHAND);
    }
    if (action != nullptr && action->sa_handler == SIG_DFL && owning_thread != nullptr)
        wanted = default_action_for(signal);
    struct sigaction replaced {};
    const int status = __sigaction(signal, action != nullptr ? &wanted : nullptr, &replaced);
    if (status == 0 && old_action != nullptr)
        *old_action = replaced.sa_sigaction == on_program_signal ? before : replaced;
    return status;
}

sighandler_t change_handler(int signal, sighandler_t handler, unsigned flags, Address pc) {
    struct sigaction action {};
    action.sa_handler = handler;
    action.sa_flags = static_cast<int>(flags);
    return change_action(signal, &action, &action, pc) == 0 ? action.sa_handler
                                                            : SIG_ERR; // NOLINT(performance-no-int-to-ptr)
}

} // namespace

UNRAVEL_HOOK int sigaction(int signal, const struct sigaction* action, struct sigaction* old_action) noexcept {
    return change_action(signal, action, old_action, UNRAVEL_CALLER);
}

UNRAVEL_HOOK sighandler_t signal(int signal, sighandler_t handler) noexcept {
    return change_handler(signal, handler, SA_RESTART, UNRAVEL_CALLER);
}

/// What signal() is in strict ISO C.
UNRAVEL_HOOK sighandler_t __sysv_signal(int signal, sighandler_t handler) noexcept {
    return change_handler(signal, handler, SA_RESETHAND | SA_NODEFER, UNRAVEL_CALLER);
}

} // namespace unravel::runtime
