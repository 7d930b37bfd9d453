#include "recorder/runtime/step/single_step.hpp"

#include "recorder/runtime/step/cancellation.hpp"
#include "recorder/runtime/step/crash.hpp"
#include "recorder/runtime/step/entry.hpp"
#include "recorder/runtime/step/hidden_spin.hpp"
#include "recorder/runtime/system/instructions.hpp"
#include "recorder/runtime/system/kernel_status.hpp"
#include "recorder/runtime/system/modules.hpp"
#include "recorder/runtime/system/signals.hpp"

#include <cstring>
#include <sys/syscall.h>
#include <unistd.h>

namespace unravel::runtime {
namespace {

constexpr int endless_loop_request = 0x756e7276;
constexpr int longest_endless_loop = 64;

struct LoopCheck {
    int steps_left = 0;
    bool may_be_hidden_spin = false;
    processor::Registers first{};
};

[[gnu::tls_model("initial-exec")]] constinit thread_local LoopCheck loop_check;
[[gnu::tls_model("initial-exec")]] constinit thread_local bool is_moving_bytes = false;

/// The compiler puts such calls in our own hooks.
bool only_moves_bytes(Address function) {
    return function == reinterpret_cast<Address>(&::memcpy) || function == reinterpret_cast<Address>(&::memmove) ||
           function == reinterpret_cast<Address>(&::memset);
}

/// Returns whether to step on.
bool step_through_cycle(Thread& self, const processor::SignalContext& context) {
    const Address pc = context.pc();
    if (pc == reinterpret_cast<Address>(&processor::unravel_call_on_stack))
        return false;
    if (is_runtime_code(pc)) {
        is_moving_bytes = false;
        return true;
    }
    if (only_moves_bytes(pc) && is_runtime_code(context.return_address()))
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

bool step_through_loop(const processor::SignalContext& context) {
    const Address pc = context.pc();
    const processor::Registers now = context.registers();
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
    if (!is_our_handler(SIGTRAP)) {
        self.spin.found_opaque();
        return;
    }
    unblock_traps();
    self.spin.start_probe(true);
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

bool handle_step_trap(Thread& self, const siginfo_t& info, processor::SignalContext context) {
    const Address pc = context.pc();
    if (info.si_code == SI_QUEUE && info.si_value.sival_int == endless_loop_request) {
        if (context.single_steps())
            return true;
        if (self.cancels_at_once && self.cancel_requested && is_managed() && is_instrumented(pc))
            test_cancel(pc + 1);
        loop_check.steps_left = longest_endless_loop;
        loop_check.may_be_hidden_spin = looks_for_hidden_spins();
        begin_spin_check();
    } else if (info.si_code != TRAP_TRACE) {
        return false;
    }
    bool steps_on = false;
    if (loop_check.steps_left > 0)
        steps_on = step_through_loop(context);
    else if (!loop_check.may_be_hidden_spin)
        steps_on = step_through_cycle(self, context);
    // That check takes over where the loop turns out to touch memory.
    if (!steps_on && loop_check.may_be_hidden_spin)
        steps_on = loop_check.may_be_hidden_spin = step_through_hidden_spin(self, context);
    context.set_single_stepping(steps_on);
    return true;
}

} // namespace unravel::runtime
