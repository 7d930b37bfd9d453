#include "recorder/runtime/core/single_step.hpp"

#include "recorder/runtime/core/cancellation.hpp"
#include "recorder/runtime/core/crash.hpp"
#include "recorder/runtime/core/entry.hpp"
#include "recorder/runtime/core/instructions.hpp"
#include "recorder/runtime/core/modules.hpp"
#include "recorder/runtime/core/scout.hpp"

#include <cstring>
#include <sys/syscall.h>
#include <unistd.h>

namespace unravel::runtime {
namespace {

constexpr greg_t trap_flag = 0x100;
constexpr int endless_loop_request = 0x756e7276;
constexpr int longest_endless_loop = 64;

/// The general registers, the instruction pointer and the flags, as they lie in a signal's context.
using Registers = std::array<greg_t, REG_EFL + 1>;

struct LoopCheck {
    int steps_left = 0;
    Registers first{};
};

[[gnu::tls_model("initial-exec")]] constinit thread_local LoopCheck loop_check;
[[gnu::tls_model("initial-exec")]] constinit thread_local bool trap_was_blocked = false;
[[gnu::tls_model("initial-exec")]] constinit thread_local bool is_moving_bytes = false;

/// Returns whether SIGTRAP was blocked before.
bool change_trap_mask(int how) {
    sigset_t trap;
    sigset_t before;
    ::sigemptyset(&trap);
    ::sigaddset(&trap, SIGTRAP);
    ::pthread_sigmask(how, &trap, &before);
    return ::sigismember(&before, SIGTRAP) == 1;
}

/// The compiler puts such calls in our own hooks.
bool only_moves_bytes(Address function) {
    return function == reinterpret_cast<Address>(&::memcpy) || function == reinterpret_cast<Address>(&::memmove) ||
           function == reinterpret_cast<Address>(&::memset);
}

/// Returns whether to step on.
bool step_through_cycle(Thread& self, Address pc, Address stack_pointer) {
    if (pc == reinterpret_cast<Address>(&unravel_call_on_stack))
        return false;
    if (is_runtime_code(pc)) {
        is_moving_bytes = false;
        return true;
    }
    if (only_moves_bytes(pc) && is_runtime_code(*pointer_to<Address>(stack_pointer)))
        is_moving_bytes = true;
    if (is_moving_bytes || (is_instrumented(pc) && !takes_outside_input(pc)))
        return true;
    self.spin.found_opaque();
    return false;
}

void spin_for_ever(Address pc) {
    submit({.kind = Kind::Spin,
            .pc = pc,
            .value = 1,
            .cancellable = current_thread->cancels_at_once,
            .ready = never_ready});
    act_on_cancellation();
}

bool step_through_loop(const greg_t* registers, Address pc) {
    constexpr greg_t resume_flag = 0x10000;
    Registers now;
    std::copy_n(registers, now.size(), now.begin());
    now[REG_EFL] &= ~(trap_flag | resume_flag);
    if (loop_check.steps_left == longest_endless_loop)
        loop_check.first = now;
    else if (now == loop_check.first)
        spin_for_ever(pc + 1);
    if (!is_managed() || !is_instrumented(pc) || !uses_only_registers(pc))
        loop_check.steps_left = 1;
    return --loop_check.steps_left > 0;
}

} // namespace

void begin_stepping(Thread& self) {
    // A deadlock on fibers is only a suspicion, which a run on kernel threads then checks.
    if (session.on_fibers) {
        self.spin.start_probe();
        return;
    }
    if (!is_our_handler(SIGTRAP)) {
        self.spin.found_opaque();
        return;
    }
    trap_was_blocked = change_trap_mask(SIG_UNBLOCK) || trap_was_blocked;
    self.spin.start_probe();
}

void end_stepping() {
    if (trap_was_blocked)
        change_trap_mask(SIG_BLOCK);
    trap_was_blocked = false;
}

void request_endless_loop_check(const Thread& thread) {
    const KernelThreadStatus status = kernel_thread_status(thread.tid);
    if (status.asleep || (status.blocked_signals >> (SIGTRAP - 1) & 1) != 0 || !is_our_handler(SIGTRAP))
        return;
    siginfo_t info{};
    info.si_signo = SIGTRAP;
    info.si_code = SI_QUEUE;
    info.si_value.sival_int = endless_loop_request;
    raw_syscall(SYS_rt_tgsigqueueinfo, raw_syscall(SYS_getpid), thread.tid, SIGTRAP, as_argument(&info));
}

bool handle_step_trap(Thread& self, const siginfo_t& info, ucontext_t& context) {
    greg_t* registers = context.uc_mcontext.gregs;
    const auto pc = static_cast<Address>(registers[REG_RIP]);
    const bool stepping = (registers[REG_EFL] & trap_flag) != 0;
    if (info.si_code == SI_QUEUE && info.si_value.sival_int == endless_loop_request) {
        if (stepping)
            return true;
        if (self.cancels_at_once && self.cancel_requested && is_managed() && is_instrumented(pc))
            test_cancel(pc + 1);
        loop_check.steps_left = longest_endless_loop;
    } else if (info.si_code != TRAP_TRACE) {
        return false;
    }
    const bool step_on = loop_check.steps_left > 0
                             ? step_through_loop(registers, pc)
                             : step_through_cycle(self, pc, static_cast<Address>(registers[REG_RSP]));
    registers[REG_EFL] = step_on ? registers[REG_EFL] | trap_flag : registers[REG_EFL] & ~trap_flag;
    return true;
}

} // namespace unravel::runtime
