// Fatal signals, which become the last operation of the run.
#pragma once

#include "recorder/runtime/system/kernel.hpp"

#include <csignal>

namespace unravel::runtime {

void install_crash_handlers();
/// What the kernel is given when the program asks for SIG_DFL. A crash handler does so before it raises the signal
/// again, and that crash has to be a step too.
struct sigaction default_action_for(int signal);
/// False once the program has installed a handler of its own.
bool is_our_handler(int signal);

/// Ends the run with a crash of the calling thread, which must be a managed one.
void report_crash(int signal, Address pc, Address fault_address);

} // namespace unravel::runtime
