// All that the runtime needs of a processor.
//
// A port adds a folder beside x86_64/ that defines what is declared here and in the other headers of this folder. Its
// definitions.hpp has the few things that must be known at compile time, and its flags.cmake what the compiler needs.
#pragma once

#include "recorder/runtime/base/types.hpp"

#if defined(__x86_64__)
#include "recorder/runtime/processor/x86_64/definitions.hpp"
#else
#error "The runtime has no port to this processor."
#endif

#include <array>

namespace unravel::runtime::processor {

/// Counts up quickly, from an arbitrary start.
std::uint64_t cycle_count();
/// Of the core that the caller is on, in the form in which its instructions give that.
std::uint64_t processor_number();
/// Stops a debugger that is attached.
void breakpoint();

/// The rounding mode, the exceptions that trap and those that have been raised. A call leaves them to its caller, so no
/// switch of stacks saves them.
FloatingPointState floating_point_state();
void set_floating_point_state(const FloatingPointState& state);

/// Clears the vector registers that unravel_call_on_stack does not, and in which the C library leaves what it has
/// copied.
void clear_wide_registers();

/// The program's registers at its last hook. A hook is a call, so the caller-saved ones hold nothing.
struct Context {
    std::array<std::uint64_t, callee_saved_count> callee_saved{};
    Address stack_pointer = 0;
    Address runtime_stack_top = 0;

    bool operator==(const Context&) const = default;
};

struct VisitResult {
    std::uint64_t value;
    bool single_steps; ///< The program is single-stepped from there on.
};
using VisitFunction = VisitResult (*)(std::uint64_t, std::uint64_t, std::uint64_t, std::uint64_t);

/// Saves the registers in `context`, and calls `function` with the first four arguments on the runtime's stack. Until
/// that returns, the thread-local unravel_current_thread is null; then it is unravel_owning_thread. It leaves nothing
/// of the runtime in any register, and at most `entry_frame_size` bytes below the saved stack pointer.
extern "C" std::uint64_t unravel_call_on_stack(std::uint64_t, std::uint64_t, std::uint64_t, std::uint64_t,
                                               Context* context, VisitFunction function);

/// The way back. Pushes the callee-saved registers, stores the stack pointer in `save`, and calls `function` on the
/// program's stack, so that to an unwinder the hook has called it. `function` returns the value in `save`.
extern "C" void unravel_call_below_hook(Address* save, const Context* context, Address (*function)(void*),
                                        void* argument);

/// Pushes the callee-saved registers, stores the stack pointer in `save`, and undoes the same at `resume`.
extern "C" void unravel_switch_stack(Address* save, Address resume);
/// Returns what to give unravel_switch_stack so that it calls `start` on the stack around `place`.
Address prepare_stack(Address place, void (*start)());

/// For .preinit_array. Calls the function below, with what unravel_switch_stack needs to return to the loader.
extern "C" void unravel_preinit(int count, char** arguments, char** environment);
extern "C" void unravel_before_constructors(int count, char** arguments, char** environment, Address loader);

/// Returns `function(a, b)`, which takes the module of `return_instruction` for its caller.
extern "C" void* unravel_call_from(std::uint64_t a, std::uint64_t b, Address function, Address return_instruction);
/// The first place in this code that returns if it is jumped to, or 0.
Address find_return_instruction(Address start, Address end);

/// The frame of the function that called the one whose __builtin_frame_address(0) this is.
struct CallerFrame {
    Address frame_pointer;
    Address stack_pointer;
};
inline CallerFrame caller_frame(const void* own_frame) {
    const auto* record = static_cast<const Address*>(own_frame);
    return {record[0], address_of(own_frame) + frame_record_size};
}

/// That of the function that called unravel_call_on_stack.
CallerFrame caller_frame(const Context& context);

/// Where the call that a function is making will return, unless it has pushed arguments since it had this stack
/// pointer.
Address return_address_below(Address stack_pointer);

} // namespace unravel::runtime::processor
