// stand_ins.S calls these for the instructions of the same names.
#include "recorder/runtime/processor/stand_ins.hpp"

#include "recorder/runtime/processor/processor.hpp"

namespace unravel::runtime::processor {
namespace {

/// The registers that the stand-in has saved, and restores afterwards.
struct SavedRegisters {
    std::uint64_t rdi;
    std::uint64_t rsi;
    std::uint64_t rdx;
    std::uint64_t rcx;
    std::uint64_t rax;
};

} // namespace

extern "C" void unravel_on_mfence(Address pc) {
    on_full_fence(pc);
}

/// The code that recorder/assembler/ puts before a locked instruction passes its address and its size.
extern "C" void unravel_on_update(Address pc, const void* saved) {
    const auto& registers = *static_cast<const SavedRegisters*>(saved);
    on_atomic_update(registers.rdi, static_cast<std::uint32_t>(registers.rsi), pc);
}

extern "C" void unravel_on_pause(Address pc) {
    on_spin_hint(pc);
    relax();
}

extern "C" void unravel_on_rdtsc(Address /*pc*/, void* saved) {
    const std::uint64_t cycles = on_cycle_count(cycle_count());
    static_cast<SavedRegisters*>(saved)->rax = cycles & UINT32_MAX;
    static_cast<SavedRegisters*>(saved)->rdx = cycles >> 32;
}

extern "C" void unravel_on_rdtscp(Address pc, void* saved) {
    unsigned number = 0;
    __builtin_ia32_rdtscp(&number);
    static_cast<SavedRegisters*>(saved)->rcx = on_processor_number(number) & UINT32_MAX;
    unravel_on_rdtsc(pc, saved);
}

} // namespace unravel::runtime::processor
