// Sending signals and waiting for them. They go through the kernel, which knows what each thread has blocked.
#include "recorder/runtime/hooks/signals.hpp"

#include "recorder/runtime/hooks/identity.hpp"
#include "recorder/runtime/io/handling.hpp"
#include "recorder/runtime/processor/thread_pointer.hpp"
#include "recorder/runtime/step/crash.hpp"
#include "recorder/runtime/step/handlers.hpp"
#include "recorder/runtime/thread/ids.hpp"

#include <sys/syscall.h>
#include <unistd.h>

namespace unravel::runtime {
namespace {

bool kills_caller(int signal) {
    constexpr std::array harmless{0, SIGCHLD, SIGCONT, SIGURG, SIGWINCH, SIGSTOP, SIGTSTP, SIGTTIN, SIGTTOU};
    struct sigaction action {};
    sigset_t blocked;
    return std::ranges::count(harmless, signal) == 0 && __sigaction(signal, nullptr, &action) == 0 &&
           action.sa_handler == SIG_DFL && ::pthread_sigmask(SIG_BLOCK, nullptr, &blocked) == 0 &&
           ::sigismember(&blocked, signal) == 0;
}

enum class Addressee : std::uint8_t { Caller, OtherThread, Process };

template <class Send>
auto send_own_signal(int signal, Addressee addressee, Address pc, Send send) {
    // One that would end the process with no handler of ours becomes the run's last step instead.
    if (is_managed() && addressee != Addressee::OtherThread && kills_caller(signal))
        report_crash(signal, pc, 0);
    if (signal != 0)
        announce(signal_step(Kind::Release, pc));
    being_raised = addressee == Addressee::Caller ? signal : 0;
    const auto result = send();
    being_raised = 0;
    if (signal != 0 && addressee != Addressee::Caller)
        in_runtime([](Thread& self) { session.engine->after_sending_signal(self); });
    return result;
}

Addressee addressee_of(pthread_t thread) {
    return thread == processor::own_handle() ? Addressee::Caller : Addressee::OtherThread;
}

int send_to_any(long number, const SystemCallArguments& arguments, Address pc) {
    if (!translates_ids())
        return static_cast<int>(as_result(raw_syscall(number, arguments)));
    const std::optional<long> result = signal_system_call(number, arguments, pc);
    return static_cast<int>(as_result(result ? *result : *id_system_call(number, arguments, pc)));
}

/// Returns the signal or a negated errno value. `timeout` may be null.
long await_signal(const sigset_t* set, siginfo_t* info, const timespec* timeout, Address pc) {
    const auto real = UNRAVEL_REAL(sigtimedwait);
    if (!is_managed())
        return as_kernel_result(real(set, info, timeout));
    struct {
        siginfo_t info;
        long is_own;
    } taken{};
    const auto wait_within = [&](const timespec* longest) {
        const long result = as_kernel_result(real(set, &taken.info, longest));
        taken.is_own = result > 0 && is_own_signal(taken.info.si_code, taken.info.si_pid) ? 1 : 0;
        if (taken.is_own != 0 && taken.info.si_code != SI_TIMER)
            taken.info.si_pid = session.shown_process_id;
        return Reply{result, sizeof(taken)};
    };
    const ShortText name("a signal for thread ", current_thread->lineage);
    const Fact* recorded = nullptr;
    Nanoseconds began = 0;
    in_runtime([&](Thread&) {
        recorded = session.is_sealed ? fact_for(next_asking(Topic::Answer, name)) : nullptr;
        began = timeout != nullptr ? session.engine->read_clock(CLOCK_MONOTONIC) : 0;
    });
    if (recorded != nullptr)
        copy_out(recorded->bytes, &taken, sizeof(taken));
    long result = 0;
    if (session.is_sealed && (recorded == nullptr || taken.is_own != 0)) {
        // The program sends its own signals again, whenever this schedule has it do so.
        result = wait_within(timeout).result;
        handle(Handling::Ask, -1, pc, [&](Thread&) {
            ask(Topic::Answer, name);
            return result;
        });
    } else {
        result = await_answer(name, &taken, sizeof(taken), pc, [&] { return wait_within(timeout); }).result;
    }
    announce(signal_step(Kind::Acquire, pc));
    // The wait took real time, which virtual time has to catch up with.
    if (result == -EAGAIN && timeout != nullptr)
        in_runtime([&](Thread&) { session.engine->clock_was_read(CLOCK_MONOTONIC, began + to_nanoseconds(*timeout)); });
    if (result > 0 && info != nullptr)
        *info = taken.info;
    return result;
}

} // namespace

std::optional<long> signal_system_call(long number, const SystemCallArguments& arguments, Address pc) {
    const bool names_both = number == SYS_tgkill || number == SYS_rt_tgsigqueueinfo;
    const bool names_process = number == SYS_kill || number == SYS_rt_sigqueueinfo;
    if (!names_both && !names_process && number != SYS_tkill)
        return std::nullopt;
    const auto target = static_cast<pid_t>(arguments[names_both ? 1 : 0]);
    const auto signal = static_cast<int>(arguments[names_both ? 2 : 1]);
    const bool is_own_group = number == SYS_kill && (target == 0 || target == -session.shown_process_id);
    const std::optional<pid_t> own = target > 0 ? own_thread_id(target) : std::nullopt;
    if (!own && !is_own_group)
        return std::nullopt;
    const Addressee addressee = names_process                                                  ? Addressee::Process
                                : owning_thread != nullptr && own == owning_thread->tid.load() ? Addressee::Caller
                                                                                               : Addressee::OtherThread;
    return send_own_signal(signal, addressee, pc, [&] {
        // A sealed run signals no group, but the program is in its own.
        if (is_own_group && session.is_sealed)
            raw_syscall(SYS_kill, session.process_id, signal);
        return *id_system_call(number, arguments, pc);
    });
}

UNRAVEL_HOOK int raise(int signal) noexcept {
    return send_own_signal(signal, Addressee::Caller, UNRAVEL_CALLER, [=] { return UNRAVEL_REAL(raise)(signal); });
}

UNRAVEL_HOOK int kill(pid_t process, int signal) noexcept {
    return send_to_any(SYS_kill, arguments_of(process, signal), UNRAVEL_CALLER);
}

UNRAVEL_HOOK int killpg(pid_t group, int signal) noexcept {
    return group < 0 ? as_status(EINVAL) : send_to_any(SYS_kill, arguments_of(-group, signal), UNRAVEL_CALLER);
}

UNRAVEL_HOOK int sigqueue(pid_t process, int signal, sigval value) noexcept {
    siginfo_t info{};
    info.si_signo = signal;
    info.si_code = SI_QUEUE;
    info.si_pid = static_cast<pid_t>(raw_syscall(SYS_getpid));
    info.si_uid = ::getuid();
    info.si_value = value;
    return send_to_any(SYS_rt_sigqueueinfo, arguments_of(process, signal, &info), UNRAVEL_CALLER);
}

UNRAVEL_HOOK int tgkill(pid_t process, pid_t thread, int signal) {
    return send_to_any(SYS_tgkill, arguments_of(process, thread, signal), UNRAVEL_CALLER);
}

UNRAVEL_HOOK int pthread_kill(pthread_t thread, int signal) noexcept {
    return send_own_signal(signal, addressee_of(thread), UNRAVEL_CALLER,
                           [=] { return UNRAVEL_REAL(pthread_kill)(thread, signal); });
}

UNRAVEL_HOOK int pthread_sigqueue(pthread_t thread, int signal, sigval value) noexcept {
    return send_own_signal(signal, addressee_of(thread), UNRAVEL_CALLER,
                           [=] { return UNRAVEL_REAL(pthread_sigqueue)(thread, signal, value); });
}

UNRAVEL_HOOK int sigwait(const sigset_t* set, int* signal) {
    long result = 0;
    do
        result = await_signal(set, nullptr, nullptr, UNRAVEL_CALLER);
    while (result == -EINTR);
    if (result > 0)
        *signal = static_cast<int>(result);
    return static_cast<int>(std::max(-result, 0L));
}

UNRAVEL_HOOK int sigwaitinfo(const sigset_t* set, siginfo_t* info) {
    return static_cast<int>(as_result(await_signal(set, info, nullptr, UNRAVEL_CALLER)));
}

UNRAVEL_HOOK int sigtimedwait(const sigset_t* set, siginfo_t* info, const timespec* timeout) {
    return static_cast<int>(as_result(await_signal(set, info, timeout, UNRAVEL_CALLER)));
}

} // namespace unravel::runtime
