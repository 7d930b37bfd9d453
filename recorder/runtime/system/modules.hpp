// The executable and its shared libraries.
#pragma once

#include "recorder/protocol/addresses.hpp"
#include "recorder/runtime/system/kernel.hpp"

struct dl_phdr_info;

namespace unravel::runtime {

protocol::Range range_of_module(const dl_phdr_info& info);

/// Notes the modules that have been loaded since the last call, tells the launcher their paths, and patches them.
void scan_modules();
/// While this is set, the calling thread runs the constructors of modules that may not have been noted yet.
[[gnu::tls_model("initial-exec")]] inline constinit thread_local bool is_in_loader = false;
/// The loader allocates between mapping modules and running their constructors, which is the moment to patch them.
inline void scan_if_loading() {
    if (is_in_loader)
        scan_modules();
}
/// Another module may come to lie where one was.
void forget_unloaded_modules();
/// The room that the thread-local variables of the modules that the program started with take in each thread.
std::size_t thread_local_size();
void set_environment_range(protocol::Range range);

bool is_runtime_code(Address pc);
/// In a module that 'unravel cc' built, and neither in the runtime nor in the C++ library.
bool is_instrumented(Address pc);
/// From the first instrumented module in the range to the last. Empty if there is none.
protocol::Range instrumented_part_of(protocol::Range range);
/// The same as is_foreign_code, but only in a run that has blind spots, and not for the C and C++ libraries.
bool is_in_blind_spot(Address pc);
/// Code with no hooks that the program has called, such as a library's.
inline bool is_foreign_code(Address pc) {
    return pc != 0 && !is_instrumented(pc) && !is_runtime_code(pc);
}
/// An instruction that returns, in the same module. 0 if the code is in none.
Address return_instruction_beside(Address pc);
/// In the C library or the dynamic loader.
bool is_c_library(Address pc);
/// That of the runtime, the C library and the dynamic loader.
std::array<protocol::Range, 3> trusted_code();
/// In libstdc++.
bool is_cxx_library(Address pc);
/// Memory that no other process can share: a module's data, a stack or the heap.
bool is_process_private(Address address);

std::uint64_t stable_library_address(Address address);

/// The same in every run, whatever address randomisation did. Anything but a pointer into a library is unchanged.
inline std::uint64_t stable_address(Address address) {
    constexpr protocol::Range randomised{0x7000'0000'0000, 0x8000'0000'0000};
    return randomised.contains(address) ? stable_library_address(address) : address;
}

} // namespace unravel::runtime
