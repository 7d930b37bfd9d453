// What has to be known of x86-64 at compile time. Include processor.hpp, not this.
#pragma once

#include <cstddef>
#include <cstdint>

namespace unravel::runtime::processor {

/// rbx, rbp and r12 to r15.
inline constexpr std::size_t callee_saved_count = 6;
/// The general registers, the instruction pointer and the flags.
inline constexpr std::size_t register_count = 18;
inline constexpr std::size_t longest_instruction = 15;

/// A frame pointer points at the caller's frame pointer, which the return address follows.
inline constexpr std::size_t frame_record_size = 16;
/// unravel_call_on_stack pushes rbp.
inline constexpr std::size_t entry_frame_size = 8;

struct FloatingPointState {
    std::uint32_t mxcsr = 0;
    std::uint16_t x87_control = 0;
    std::uint16_t x87_exceptions = 0;
};

/// glibc's pthread_spinlock_t when nobody holds it.
inline constexpr int free_spinlock = 1;
/// What glibc registers its restartable sequences with.
inline constexpr long rseq_signature = 0x53053053;
/// Of the pthread_cond functions. Plain dlsym can find those for programs from before 2003.
inline constexpr const char* condition_symbol_version = "GLIBC_2.3.2";

/// Tells the processor that the caller is spinning.
inline void relax() {
    __builtin_ia32_pause();
}

} // namespace unravel::runtime::processor
