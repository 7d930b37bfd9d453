#include "recorder/runtime/backends/guard.hpp"

#include "recorder/runtime/backends/fibers.hpp"
#include "recorder/runtime/backends/kernel_threads.hpp"
#include "recorder/runtime/backends/pages.hpp"
#include "recorder/runtime/backends/watch.hpp"
#include "recorder/runtime/processor/thread_pointer.hpp"
#include "recorder/runtime/system/kernel_status.hpp"
#include "recorder/runtime/system/session.hpp"
#include "recorder/runtime/system/signals.hpp"

#include <cerrno>
#include <csignal>
#include <cstddef>
#include <linux/filter.h>
#include <linux/futex.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace unravel::runtime {

extern "C" {
/// glibc has these from 2.35.
[[gnu::weak, gnu::visibility("default")]] extern const std::ptrdiff_t __rseq_offset;
}

namespace {

using protocol::Halt;

constexpr Nanoseconds tick = 50 * millisecond;
constexpr int ticks_of_a_stall = 3;
constexpr int ticks_of_a_stall_under_verify = 40;

alignas(64) std::array<char, std::size_t{128} << 10> signal_stack;
constinit ByteWriter output;
std::uint64_t signs_of_life = 0;

void on_tick() {
    static std::uint64_t last_sign = 0;
    static int still_ticks = 0;
    const Thread* fiber = running_fiber();
    const std::uint64_t sign = signs_of_life + (fiber != nullptr ? fiber->gate.look() << 20 : 0);
    still_ticks = fiber != nullptr && sign == last_sign ? still_ticks + 1 : 0;
    last_sign = sign;
    if (still_ticks >= (session.verifies ? ticks_of_a_stall_under_verify : ticks_of_a_stall))
        abort_fiber_run(Halt::Stall);
}

/// No signal comes, so all that a mask does is to be read back.
long change_signal_mask(int how, const std::uint64_t* given, std::uint64_t* old) {
    constexpr std::uint64_t unblockable = 1U << (SIGKILL - 1) | 1U << (SIGSTOP - 1);
    if (running_fiber() == nullptr)
        halt_search(Halt::Unsupported);
    if (given != nullptr && how != SIG_BLOCK && how != SIG_UNBLOCK && how != SIG_SETMASK)
        return -EINVAL;
    std::uint64_t& mask = signal_mask_of(*running_fiber());
    const std::uint64_t before = mask;
    if (given != nullptr)
        mask = (how == SIG_BLOCK ? mask | *given : how == SIG_UNBLOCK ? mask & ~*given : *given) & ~unblockable;
    if (old != nullptr)
        *old = before;
    return 0;
}

long emulate(int number, long a, long b, long c) {
    constexpr int cancel_signal = 32;
    switch (number) {
    case SYS_write:
        if (capture_write(static_cast<int>(a), static_cast<Address>(b), static_cast<std::size_t>(c)))
            return c;
        break;
    case SYS_rt_sigprocmask:
        return change_signal_mask(static_cast<int>(a), pointer_to<std::uint64_t>(static_cast<Address>(b)),
                                  pointer_to<std::uint64_t>(static_cast<Address>(c)));
    // Its hook keeps the registration.
    case SYS_membarrier:
        return 0;
    case SYS_rt_sigaction:
        if (a == cancel_signal)
            return 0;
        break;
    case SYS_futex:
        if ((b & FUTEX_CMD_MASK) == FUTEX_WAKE)
            return 0;
        break;
    // Its hook replaces the bytes.
    case SYS_getrandom:
        return b;
    case SYS_getpid:
    case SYS_getppid:
    case SYS_getuid:
    case SYS_geteuid:
    case SYS_sched_yield:
        return unravel_trusted_syscall(number);
    default:
        break;
    }
    session.channel->search.system_call = number;
    abort_fiber_run(Halt::SystemCall);
}

void on_signal(int signal, siginfo_t* info, void* raw_context) {
    processor::SignalContext context(raw_context);
    if (processor::handle_storage_signal(signal, *info, context))
        return;
    if (signal == SIGSYS && info->si_code == SI_TIMER) {
        on_tick();
    } else if (signal == SIGSYS) {
        context.set_system_call_result(emulate(info->si_syscall, context.system_call_argument(0),
                                               context.system_call_argument(1), context.system_call_argument(2)));
    } else if (signal == SIGSEGV && info->si_code == SEGV_ACCERR) {
        const Address address = address_of(info->si_addr);
        const bool is_in_handler = context.stack_pointer() - address_of(signal_stack.data()) < signal_stack.size();
        if (!handle_watch_fault(address, context, is_in_handler) && !handle_write_fault(address))
            abort_fiber_run(Halt::Failure);
    } else if (signal != SIGTRAP || !handle_watch_trap(context)) {
        abort_fiber_run(Halt::Failure);
    }
}

void handle(std::initializer_list<int> signals) {
    struct sigaction action {};
    action.sa_sigaction = on_signal;
    // A handler may leave for the host's stack and never return, so it must not change the mask.
    action.sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER | SA_RESTART;
    for (const int signal : signals)
        __sigaction(signal, &action, nullptr);
}

/// The kernel writes to that area of the host's descriptor whenever it likes, and would find it protected.
void end_restartable_sequences() {
    constexpr long unregister = 1;
    for (long size = 32; &__rseq_offset != nullptr && size <= 64; size += 32)
        raw_syscall(SYS_rseq, static_cast<long>(::pthread_self()) + __rseq_offset, size, unregister,
                    processor::rseq_signature);
}

bool trap_system_calls() {
    const auto trusted = static_cast<std::uint32_t>(address_of(unravel_trusted_return));
    constexpr std::uint32_t pc = offsetof(seccomp_data, instruction_pointer);
    constexpr std::uint16_t load = BPF_LD | BPF_W | BPF_ABS;
    constexpr std::uint16_t if_equal = BPF_JMP | BPF_JEQ | BPF_K;
    std::array<sock_filter, 8> filter{{{load, 0, 0, offsetof(seccomp_data, nr)},
                                       {if_equal, 4, 0, SYS_rt_sigreturn},
                                       {load, 0, 0, pc},
                                       {if_equal, 0, 3, trusted},
                                       {load, 0, 0, pc + sizeof(std::uint32_t)},
                                       {if_equal, 0, 1, 0},
                                       {BPF_RET | BPF_K, 0, 0, SECCOMP_RET_ALLOW},
                                       {BPF_RET | BPF_K, 0, 0, SECCOMP_RET_TRAP}}};
    const sock_fprog program{filter.size(), filter.data()};
    return raw_syscall(SYS_prctl, PR_SET_NO_NEW_PRIVS, 1) == 0 &&
           raw_syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_SPEC_ALLOW, as_argument(&program)) ==
               0;
}

/// The kernel threads that the fibers were born as take a moment to go.
bool has_foreign_threads() {
    constexpr int most_sleeps = 1000;
    for (int sleeps = 0; sleeps < most_sleeps && kernel_thread_count() > 1; ++sleeps)
        sleep_for(100 * microsecond);
    return kernel_thread_count() > 1;
}

} // namespace

void prepare_guard() {
    output.clear();
    end_restartable_sequences();
    const stack_t stack{.ss_sp = signal_stack.data(), .ss_size = signal_stack.size()};
    ::sigaltstack(&stack, nullptr);
    handle({SIGSYS});
    sigevent event{};
    event.sigev_signo = SIGSYS;
    int timer = 0;
    const itimerspec ticks{{0, tick}, {0, tick}};
    raw_syscall(SYS_timer_create, CLOCK_THREAD_CPUTIME_ID, as_argument(&event), as_argument(&timer));
    raw_syscall(SYS_timer_settime, timer, 0, as_argument(&ticks));
}

void note_sign_of_life() {
    ++signs_of_life;
}

void take_snapshot() {
    UNRAVEL_CHECK(!has_snapshot && running_fiber() == nullptr);
    if (handles_outside_signals() || session.has_timers || session.shares_memory ||
        look_for_children() != Children::None || has_foreign_threads())
        halt_search(Halt::OpenWorld);
    handle({SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGTRAP, SIGSYS});
    // Only main has run so far, so the host has its mask.
    const std::uint64_t none = 0;
    raw_syscall(SYS_rt_sigprocmask, SIG_SETMASK, as_argument(&none),
                as_argument(&signal_mask_of(*all_fibers().front())), sizeof(none));
    processor::speed_up_storage_switches();
    protect_memory();
    if (!trap_system_calls())
        halt_search(Halt::Unsupported);
    has_snapshot = true;
}

bool capture_write(int descriptor, Address bytes, std::size_t size) {
    if (descriptor == STDOUT_FILENO && session.verifies)
        output.append(pointer_to(bytes), size);
    return descriptor == STDOUT_FILENO || descriptor == STDERR_FILENO;
}

ByteWriter& captured_output() {
    return output;
}

} // namespace unravel::runtime
