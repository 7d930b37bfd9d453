// stand_ins.S calls these for the instructions of the same names.
#include "recorder/runtime/processor/stand_ins.hpp"

#include "recorder/runtime/processor/processor.hpp"

namespace unravel::runtime::processor {
namespace {

/// The registers that the stand-in has saved, and restores afterwards.
struct Results {
    std::uint64_t rdx;
    std::uint64_t rcx;
    std::uint64_t rax;
};

} // namespace

extern "C" void unravel_on_mfence(Address pc) {
    on_full_fence(pc);
}

extern "C" void unravel_on_pause(Address pc) {
    on_spin_hint(pc);
    relax();
}

extern "C" void unravel_on_rdtsc(Address /*pc*/, void* results) {
    const std::uint64_t cycles = on_cycle_count(cycle_count());
    static_cast<Results*>(results)->rax = cycles & UINT32_MAX;
    static_cast<Results*>(results)->rdx = cycles >> 32;
}

extern "C" void unravel_on_rdtscp(Address pc, void* results) {
    unsigned number = 0;
    __builtin_ia32_rdtscp(&number);
    static_cast<Results*>(results)->rcx = on_processor_number(number) & UINT32_MAX;
    unravel_on_rdtsc(pc, results);
}

} // namespace unravel::runtime::processor
