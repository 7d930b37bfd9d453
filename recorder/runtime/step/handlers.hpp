// The program's signal handlers.
//
// A signal can come at any instruction, and no replay could find that place again. So when one comes it is only noted,
// and its handler runs just before the thread's next step, which the program cannot tell from a signal that came a
// little later. That step's number is an input. A thread that is waiting leaves its wait for the handler, and then
// waits again or gets EINTR. One that makes no step, as in pause(), is sent a reminder by the monitor.
//
// An exact replay ignores real signals and runs the recorded ones. A changed schedule has the program's own signals for
// real, and the recorded ones from outside.
#pragma once

#include "recorder/runtime/thread/engine.hpp"

namespace unravel::runtime {

/// What the program has asked for. An entry stays when the signal goes back to its default, for one that is still
/// noted.
inline constinit std::array<struct sigaction, NSIG> program_actions{};

/// The kernel's handler for each of those.
void on_program_signal(int signal, siginfo_t* info, void* context);
/// While this is set, that signal is known to come at once, and its handler need not wait for a step.
[[gnu::tls_model("initial-exec")]] inline constinit thread_local int being_raised = 0;

/// In the id of a timer that the runtime keeps for the program.
inline constexpr int own_timer_mark = 1 << 30;
/// Whether the program has sent a signal itself, by what its siginfo_t has for the code, and the sender or timer.
bool is_own_signal(int code, int sender_or_timer);

/// Takes a thread out of the queue of its futex, as a signal does in the kernel, and returns whether it was in one. The
/// first wait at a futex sets this.
inline std::atomic<bool (*)(Thread&)> leave_futex_for_handler;

/// Runs the handlers that are due. The thread's operation is then as it was, and has not had its turn.
void run_due_handlers(Thread& self);
/// Call when a thread starts.
void expect_scripted_signal(Thread& self);
/// Makes the script's next signal due now, since nothing else can happen. Returns false if the thread has none.
bool hasten_scripted_signal(Thread& thread);
/// For the monitor. Returns whether it has sent the reminder.
bool remind_of_signal(const Thread& thread, const Stall& stall);

/// Sets the signal mask for a wait, as ppoll does. What that lets through interrupts the wait.
void unblock_for_wait(const sigset_t& mask, sigset_t& old_mask);

inline Operation signal_step(Kind kind, Address pc) {
    return {.kind = kind, .pc = pc, .address = protocol::make_key(protocol::KeyType::Signals)};
}

} // namespace unravel::runtime
