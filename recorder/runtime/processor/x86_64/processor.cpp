#include "recorder/runtime/processor/processor.hpp"

#include "recorder/runtime/processor/system_call.hpp"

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

void breakpoint() {
    __asm__ volatile("int3");
}

Address prepare_stack(Address place, void (*start)()) {
    // unravel_switch_stack pops the callee-saved registers, and then returns.
    pointer_to<Address>(place)[callee_saved_count] = reinterpret_cast<Address>(start);
    return place;
}

Address return_address_below(Address stack_pointer) {
    return *pointer_to<Address>(stack_pointer - sizeof(Address));
}

} // namespace processor
} // namespace unravel::runtime
