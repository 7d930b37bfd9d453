#include "recorder/runtime/step/crash.hpp"

#include "recorder/runtime/step/entry.hpp"
#include "recorder/runtime/step/single_step.hpp"
#include "recorder/runtime/system/modules.hpp"
#include "recorder/runtime/thread/ending.hpp"

#include <sys/syscall.h>

namespace unravel::runtime {
namespace {

void crash_in_runtime(Thread& self, int signal, Address pc, Address fault_address) {
    perform(self, {.kind = Kind::Crash,
                   .pc = pc,
                   .value = static_cast<std::uint64_t>(signal),
                   .detail = stable_address(fault_address),
                   .apply = [](Thread& crashed) {
                       claim_ending(trace::Verdict::Crash, static_cast<int>(crashed.operation.value));
                       end_with_operation(crashed);
                   }});
}

void on_signal(int signal, siginfo_t* info, void* raw_context) {
    const processor::SignalContext context(raw_context);
    session.backend->before_ending(trace::Verdict::Crash);
    Thread* const self = owning_thread;
    if (self == nullptr) {
        // The launcher learns of it from the exit status.
        if (signal == SIGTRAP && info->si_code == SI_QUEUE)
            return;
        const struct sigaction fatal {};
        __sigaction(signal, &fatal, nullptr);
        raw_syscall(SYS_tgkill, raw_syscall(SYS_getpid), raw_syscall(SYS_gettid), signal);
        return;
    }
    if (signal == SIGTRAP && handle_step_trap(*self, *info, context))
        return;

    const bool is_fault = (signal == SIGSEGV || signal == SIGBUS) && info->si_code > 0;
    const Address fault_address = is_fault ? address_of(info->si_addr) : 0;
    if (!is_managed() && !Gate::is_in_program(self->gate.look())) {
        // The runtime followed one of the program's pointers.
        abandon(*self);
        crash_in_runtime(*self, signal, self->operation.pc, fault_address);
    }
    current_thread = self;
    // Logged addresses are return addresses, which lie just past their instruction.
    report_crash(signal, context.pc() + 1, fault_address);
}

constexpr std::array crash_signals{SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGTRAP, SIGSYS};

} // namespace

struct sigaction default_action_for(int signal) {
    struct sigaction action {};
    if (std::ranges::count(crash_signals, signal) != 0) {
        action.sa_sigaction = on_signal;
        action.sa_flags = SA_SIGINFO | SA_ONSTACK | SA_RESTART;
    }
    return action;
}

void install_crash_handlers() {
    for (const int signal : crash_signals) {
        const struct sigaction action = default_action_for(signal);
        __sigaction(signal, &action, nullptr);
    }
}

bool is_our_handler(int signal) {
    struct sigaction action {};
    return __sigaction(signal, nullptr, &action) == 0 && action.sa_sigaction == on_signal;
}

void report_crash(int signal, Address pc, Address fault_address) {
    in_runtime_unsettled([&](Thread& self) {
        const Operation& open = self.operation;
        if (self.unsettled && trace::is_access(open.kind) && fault_address - open.address < open.size)
            abandon(self);
        settle(self);
        crash_in_runtime(self, signal, pc, fault_address);
    });
}

} // namespace unravel::runtime
