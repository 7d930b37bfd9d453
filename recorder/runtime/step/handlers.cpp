#include "recorder/runtime/step/handlers.hpp"

#include "recorder/runtime/processor/signal_context.hpp"
#include "recorder/runtime/step/crash.hpp"
#include "recorder/runtime/step/entry.hpp"
#include "recorder/runtime/system/kernel_status.hpp"
#include "recorder/runtime/system/signals.hpp"
#include "recorder/runtime/thread/ids.hpp"

#include <cerrno>
#include <cstring>
#include <sys/syscall.h>
#include <ucontext.h>
#include <utility>

namespace unravel::runtime {
namespace {

constexpr int reminder = 0x756e'7273;

// A signal is these inputs: its step with the flags below, its number, the time, and then its siginfo_t.
constexpr int step_shift = 2;
constexpr std::uint64_t interrupts_flag = 1;
constexpr std::uint64_t foreign_flag = 2;

SignalMask bit_of(int signal) {
    return SignalMask{1} << (signal - 1);
}

bool is_exact() {
    return session.plan().mode == protocol::Mode::Exact;
}

void call_handler(int signal, siginfo_t* info, void* context) {
    const struct sigaction action = program_actions[static_cast<std::size_t>(signal)];
    if ((static_cast<unsigned>(action.sa_flags) & SA_RESETHAND) != 0) {
        const struct sigaction plain = default_action_for(signal);
        __sigaction(signal, &plain, nullptr);
    }
    if ((action.sa_flags & SA_SIGINFO) != 0)
        action.sa_sigaction(signal, info, context);
    else if (action.sa_handler != SIG_DFL)
        action.sa_handler(signal);
}

void update_due_step(Thread& self) {
    SignalQueue& queue = self.signals;
    queue.due_number = queue.is_empty() ? static_cast<int>(peek_input(self, InputSource::Signal).value_or(0) % NSIG)
                                        : queue.at(queue.taken).number();
    queue.due_step = queue.is_empty() ? queue.scripted_step : 0;
    // A thread that is starting has its signals unblocked, and one may just have come.
    if (!queue.is_empty())
        queue.due_step = 0;
}

void note(Thread& self, const siginfo_t& info, bool is_foreign) {
    SignalQueue& queue = self.signals;
    for (std::uint32_t position = queue.taken; position != queue.added; ++position)
        if (info.si_signo < __SIGRTMIN && queue.at(position).number() == info.si_signo)
            return;
    if (queue.added - queue.taken == queue.noted.size())
        return;
    NotedSignal& noted = queue.at(queue.added++);
    noted = {.interrupts = !is_managed(), .is_foreign = is_foreign};
    std::memcpy(noted.info.data(), &info, sizeof(noted.info));
    if (queue.is_arriving)
        return;
    queue.due_number = queue.at(queue.taken).number();
    queue.due_step = 0;
    session.engine->nudge(self);
}

/// The rest of the script's next signal, after its step has been taken. Also gives when it came.
NotedSignal take_scripted(Thread& self, Nanoseconds& time) {
    NotedSignal signal{.interrupts = (self.scripted_signal_flags & interrupts_flag) != 0,
                       .is_foreign = (self.scripted_signal_flags & foreign_flag) != 0};
    const std::uint64_t number = scripted_input(self, InputSource::Signal).value_or(0) % NSIG;
    time = static_cast<Nanoseconds>(scripted_input(self, InputSource::Signal).value_or(0) % never);
    for (std::uint64_t& word : signal.info)
        word = scripted_input(self, InputSource::Signal).value_or(0);
    signal.info[0] = (signal.info[0] & ~std::uint64_t{UINT32_MAX}) | std::max<std::uint64_t>(number, 1);
    // With the real outside, the sender's recorded id must not be there for the handler to use.
    const pid_t sender = signal.is_foreign ? first_impossible_id : session.process_id;
    if (!session.is_sealed)
        std::memcpy(reinterpret_cast<char*>(signal.info.data()) + offsetof(siginfo_t, si_pid), &sender, sizeof(sender));
    return signal;
}

void log_signal(Thread& self, const NotedSignal& signal, Nanoseconds time) {
    log_input(self, InputSource::Signal,
              self.step << step_shift | (signal.interrupts ? interrupts_flag : 0) |
                  (signal.is_foreign ? foreign_flag : 0));
    log_input(self, InputSource::Signal, static_cast<std::uint64_t>(signal.number()));
    log_input(self, InputSource::Signal, static_cast<std::uint64_t>(time));
    for (const std::uint64_t word : signal.info)
        log_input(self, InputSource::Signal, word);
}

struct HandlerCall {
    Thread& self;
    NotedSignal signal;
    Address runtime_stack_pointer = 0;
};

/// Runs on the program's stack. The handler's hooks will use the runtime's from its top, so what is on that is kept
/// here meanwhile. Nothing then has to be undone if the handler leaves by siglongjmp.
Address call_as_program(void* argument) {
    const HandlerCall call = *static_cast<HandlerCall*>(argument);
    Thread& self = call.self;
    const processor::Context context = self.context;
    const std::size_t size = context.runtime_stack_top - call.runtime_stack_pointer;
    void* const kept = std::memcpy(__builtin_alloca(size), pointer_to(call.runtime_stack_pointer), size);
    const std::int64_t error_number = self.errno_at_hook;
    siginfo_t info{};
    std::memcpy(&info, call.signal.info.data(), sizeof(call.signal.info));
    ucontext_t interrupted;
    ::getcontext(&interrupted);

    self.gate.leave();
    *self.error_number = static_cast<int>(error_number);
    current_thread = &self;
    call_handler(info.si_signo, &info, &interrupted);
    settle_now();
    current_thread = nullptr;
    self.gate.enter();

    self.errno_at_hook = error_number;
    self.context = context;
    std::memcpy(pointer_to(call.runtime_stack_pointer), kept, size);
    return call.runtime_stack_pointer;
}

/// Call with all signals blocked. `mask` is the thread's own.
void run_handler(Thread& self, const NotedSignal& signal, Nanoseconds not_before, SignalMask mask) {
    const Operation operation = self.operation;
    const AtomicCall atomic = self.atomic;
    const Interruption interrupted = self.interrupted;
    // This orders the handler after whoever sent the signal.
    Operation arrival = signal_step(Kind::Acquire, operation.pc);
    bool has_left_futex = false;
    arrival.is_on_futex =
        operation.is_on_futex && operation.kind == Kind::Wake && operation.interruption != Interruption::None;
    arrival.argument = &has_left_futex;
    arrival.apply = [](Thread& arrived) {
        arrived.operation.attempt = Attempt::Done;
        *static_cast<bool*>(arrived.operation.argument) =
            arrived.operation.is_on_futex && leave_futex_for_handler.load()(arrived);
    };
    if (not_before > session.engine->now()) {
        arrival.blocking = Blocking::Timed;
        arrival.deadline = not_before;
        arrival.ready = never_ready;
    }
    self.signals.due_step = SignalQueue::no_step;
    self.signals.is_arriving = true;
    set_signal_mask(mask);
    perform(self, arrival);
    set_signal_mask(all_signals);
    self.signals.is_arriving = false;
    update_due_step(self);

    const struct sigaction& action = program_actions[static_cast<std::size_t>(signal.number())];
    const Interruption effect = (action.sa_flags & SA_RESTART) != 0 ? Interruption::Any : Interruption::Unrestarted;
    SignalMask own_mask = 0;
    std::memcpy(&own_mask, &action.sa_mask, sizeof(own_mask));
    set_signal_mask(mask | own_mask | ((action.sa_flags & SA_NODEFER) != 0 ? 0 : bit_of(signal.number())));
    ++self.signals.handlers_running;
    HandlerCall call{self, signal};
    processor::unravel_call_below_hook(&call.runtime_stack_pointer, &self.context, call_as_program, &call);
    --self.signals.handlers_running;

    self.operation = operation;
    self.atomic = atomic;
    self.interrupted = !signal.interrupts || interrupted == Interruption::Unrestarted ? interrupted : effect;
    // The kernel would begin the call again. Its caller has to allow for a spurious wake-up, and does that itself.
    if (has_left_futex && (self.interrupted == Interruption::None || self.interrupted > operation.interruption))
        self.wakes_spuriously = true;
}

bool comes_at_once(int signal, const siginfo_t& info) {
    const bool is_fault =
        info.si_code > 0 && (signal == SIGSEGV || signal == SIGBUS || signal == SIGFPE || signal == SIGILL);
    // The thread has brought these on itself, by abort, a breakpoint, a forbidden call or a write.
    const bool is_own_doing = is_managed() &&
                              (signal == SIGABRT || signal == SIGTRAP || signal == SIGSYS || signal == SIGPIPE) &&
                              (info.si_code > 0 || info.si_pid == session.process_id);
    return is_fault || is_own_doing || (being_raised == signal && std::exchange(being_raised, 0) != 0);
}

/// The runtime looks at the memory of a plain access first, and so is the one that faults. A handler that ran there
/// could make no steps, nor could its thread after a siglongjmp. So the access is given up, and the program faults by
/// itself.
bool leaves_fault_to_program(int signal, const siginfo_t& info, void* context) {
    Thread* const self = owning_thread;
    if (self == nullptr || is_managed() || (signal != SIGSEGV && signal != SIGBUS) || info.si_code <= 0 ||
        Gate::is_in_program(self->gate.look()))
        return false;
    const Operation& access = self->operation;
    // The hook of such an access returns straight to the instruction that the operation names.
    if (!access.deferred || !trace::is_access(access.kind) ||
        *pointer_to<Address>(self->context.stack_pointer) != access.pc)
        return false;
    abandon(*self);
    processor::SignalContext(context).return_to(self->context);
    self->gate.leave();
    *self->error_number = static_cast<int>(self->errno_at_hook);
    current_thread = self;
    return true;
}

} // namespace

bool is_own_signal(int code, int sender_or_timer) {
    return code == SI_TIMER ? (sender_or_timer & own_timer_mark) != 0
                            : code <= 0 && sender_or_timer == session.process_id;
}

void on_program_signal(int signal, siginfo_t* info, void* context) {
    if (info->si_code == SI_QUEUE && info->si_pid == 0 && info->si_value.sival_int == reminder) {
        in_runtime(run_due_handlers);
        return;
    }
    if (leaves_fault_to_program(signal, *info, context))
        return;
    const bool is_foreign = !is_own_signal(info->si_code, info->si_pid);
    const bool is_immediate = owning_thread == nullptr || comes_at_once(signal, *info);
    if (!is_foreign && info->si_code != SI_TIMER)
        info->si_pid = session.shown_process_id;
    if (is_immediate)
        call_handler(signal, info, context);
    else if (!session.engine->replays_signals() && !(session.is_sealed && is_foreign))
        note(*owning_thread, *info, is_foreign);
}

[[gnu::noinline]] void run_due_handlers(Thread& self) {
    SignalQueue& queue = self.signals;
    while (self.has_signal_due()) {
        const SignalMask mask = set_signal_mask(all_signals);
        // A handler blocks its own signal, and a changed schedule may come to the recorded step with it blocked.
        const bool must_wait =
            (mask & bit_of(std::max(queue.due_number.load(), 1))) != 0 &&
            (queue.is_empty() ? !is_exact() && queue.scripted_step != 0 : queue.handlers_running != 0);
        if (must_wait) {
            queue.due_step = self.step + 1;
        } else {
            Nanoseconds time = time_since_start();
            const bool is_scripted = queue.is_empty();
            const NotedSignal signal = is_scripted ? take_scripted(self, time) : queue.at(queue.taken++);
            if (is_scripted)
                expect_scripted_signal(self);
            log_signal(self, signal, time);
            run_handler(self, signal, is_scripted && !is_exact() ? time : 0, mask);
            set_signal_mask(all_signals);
            update_due_step(self);
        }
        set_signal_mask(mask);
    }
}

void expect_scripted_signal(Thread& self) {
    self.signals.scripted_step = SignalQueue::no_step;
    while (const auto first = scripted_input(self, InputSource::Signal)) {
        if (is_exact() || (session.is_sealed && (*first & foreign_flag) != 0)) {
            self.signals.scripted_step = std::max<std::uint64_t>(*first >> step_shift, 1);
            self.scripted_signal_flags = static_cast<std::uint8_t>(*first);
            break;
        }
        Nanoseconds unused = 0;
        take_scripted(self, unused);
    }
    update_due_step(self);
}

bool hasten_scripted_signal(Thread& thread) {
    if (thread.signals.is_arriving || thread.signals.scripted_step == SignalQueue::no_step ||
        thread.signals.scripted_step == 0)
        return false;
    thread.signals.due_step = thread.signals.scripted_step = 0;
    return true;
}

bool remind_of_signal(const Thread& thread, const Stall& stall) {
    // A thread that has only been slow may be about to make a step, or to begin the wait that the signal is to end.
    constexpr Nanoseconds longest_run = 20 * millisecond;
    const int signal = thread.signals.due_number;
    struct sigaction action {};
    if (!thread.has_signal_due() || __sigaction(signal, nullptr, &action) != 0 ||
        action.sa_sigaction != on_program_signal)
        return false;
    const KernelThreadStatus status = kernel_thread_status(thread.tid);
    if ((!status.asleep && stall.processor_time < longest_run) || (status.blocked_signals & bit_of(signal)) != 0 ||
        thread.gate.look() != stall.mark)
        return false;
    siginfo_t info{};
    info.si_signo = signal;
    info.si_code = SI_QUEUE;
    info.si_value.sival_int = reminder;
    return raw_syscall(SYS_rt_tgsigqueueinfo, session.process_id, thread.tid, signal, as_argument(&info)) == 0;
}

void unblock_for_wait(const sigset_t& mask, sigset_t& old_mask) {
    in_runtime([&](Thread&) { ::pthread_sigmask(SIG_SETMASK, &mask, &old_mask); });
}

} // namespace unravel::runtime
