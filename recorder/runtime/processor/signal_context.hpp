#pragma once

#include "recorder/runtime/processor/processor.hpp"

#include <ucontext.h>

namespace unravel::runtime::processor {

/// Without the flags that single-stepping itself sets.
using Registers = std::array<std::uint64_t, register_count>;

/// The code that a signal has interrupted. Changes take effect when the handler returns.
class SignalContext {
public:
    /// Takes the third argument of the handler.
    explicit SignalContext(void* context) : context_(*static_cast<ucontext_t*>(context)) {}

    Address pc() const;
    Address stack_pointer() const;
    void skip(std::size_t instruction_size);
    /// Goes on as if the unravel_call_on_stack that saved this had returned.
    void return_to(const Context& hook);
    /// Only valid at the first instruction of a function.
    Address return_address() const;
    Registers registers() const;
    /// By the number that instructions give it.
    std::uint64_t general_register(std::uint8_t number) const;

    /// Whether each instruction raises SIGTRAP.
    bool single_steps() const;
    void set_single_stepping(bool on);

    // For a system call that a seccomp filter has trapped.
    long system_call_argument(std::size_t index) const;
    void set_system_call_result(long result);

private:
    ucontext_t& context_;
};

} // namespace unravel::runtime::processor
