#include "recorder/runtime/processor/processor.hpp"

#include "recorder/runtime/processor/system_call.hpp"

#include <cstring>

namespace unravel::runtime {

long raw_syscall(long number, long a, long b, long c, long d, long e, long f) {
    long result = 0;
    __asm__ volatile("mov %5, %%r10; mov %6, %%r8; mov %7, %%r9; syscall"
                     : "=a"(result)
                     : "a"(number), "D"(a), "S"(b), "d"(c), "rm"(d), "rm"(e), "rm"(f)
                     : "rcx", "r8", "r9", "r10", "r11", "memory");
    return result;
}

namespace processor {

static_assert(offsetof(Context, stack_pointer) == 48 && offsetof(Context, runtime_stack_top) == 56,
              "switch.S has these offsets.");

std::uint64_t cycle_count() {
    return __builtin_ia32_rdtsc();
}

std::uint64_t processor_number() {
    unsigned number = 0;
    __builtin_ia32_rdtscp(&number);
    return number;
}

void breakpoint() {
    __asm__ volatile("int3");
}

FloatingPointState floating_point_state() {
    // The rest of the status word is the result of the last comparison and the top of a stack that is empty at a call.
    constexpr std::uint16_t exception_bits = 0xff;
    FloatingPointState state{.mxcsr = __builtin_ia32_stmxcsr()};
    __asm__ volatile("fnstcw %0; fnstsw %1" : "=m"(state.x87_control), "=m"(state.x87_exceptions));
    state.x87_exceptions &= exception_bits;
    return state;
}

void set_floating_point_state(const FloatingPointState& state) {
    // Loading is slow, and in most programs all threads have the same.
    const FloatingPointState now = floating_point_state();
    if (now.mxcsr != state.mxcsr)
        __builtin_ia32_ldmxcsr(state.mxcsr);
    if (now.x87_control == state.x87_control && now.x87_exceptions == state.x87_exceptions)
        return;
    // The status word can only be loaded with the whole environment, which begins with these two.
    std::array<std::uint32_t, 7> environment{};
    __asm__ volatile("fnstenv %0" : "=m"(environment));
    environment[0] = state.x87_control;
    environment[1] = state.x87_exceptions;
    __asm__ volatile("fldenv %0" : : "m"(environment));
}

void clear_wide_registers() {
    // An XSAVE area whose header says that every part is as at the start, but for MXCSR, which is loaded in any case.
    constexpr std::size_t place_of_mxcsr = 6;
    constexpr std::uint32_t avx_and_avx512 = 0xe4;
    alignas(64) static std::array<std::uint32_t, 672> area;
    area[place_of_mxcsr] = __builtin_ia32_stmxcsr();
    __asm__ volatile("xrstor %0" : : "m"(area), "a"(avx_and_avx512), "d"(0));
}

Address prepare_stack(Address place, void (*start)()) {
    // unravel_switch_stack pops the callee-saved registers, and then returns.
    pointer_to<Address>(place)[callee_saved_count] = reinterpret_cast<Address>(start);
    return place;
}

Address find_return_instruction(Address start, Address end) {
    constexpr int near_return = 0xc3;
    return address_of(std::memchr(pointer_to(start), near_return, end - start));
}

CallerFrame caller_frame(const Context& context) {
    constexpr std::size_t place_of_rbp = 1;
    return {context.callee_saved[place_of_rbp], context.stack_pointer + sizeof(Address)};
}

Address return_address_below(Address stack_pointer) {
    return *pointer_to<Address>(stack_pointer - sizeof(Address));
}

} // namespace processor
} // namespace unravel::runtime
