// Instructions that order memory or read the machine, and that no compiler instruments. 'unravel cc' has the assembler
// put a call of a stand-in in the place of each (see unravel_prelude.h), or before it (see recorder/assembler/). The
// stand-in keeps every register, and tells the runtime through these functions, which the hooks define.
#pragma once

#include "recorder/runtime/base/types.hpp"

namespace unravel::runtime::processor {

void on_full_fence(Address pc);
/// The program is about to update this memory with an instruction that is also a full fence.
void on_atomic_update(Address address, std::uint32_t size, Address pc);
void on_spin_hint(Address pc);
// These return what the program is to see in place of the real value.
std::uint64_t on_cycle_count(std::uint64_t real);
std::uint64_t on_processor_number(std::uint64_t real);

/// Under --keep-calls, each function of the program leaves its first argument here before its prologue.
[[gnu::tls_model("initial-exec")]] inline constinit thread_local Address
    first_argument __asm__("unravel_first_argument") = 0;

} // namespace unravel::runtime::processor
