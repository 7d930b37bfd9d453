// Hooks for code that 'unravel cc' did not compile. Like the decoder, this runs in the launcher.
//
// A library can wait, or ask the machine something, with an instruction that calls nothing: a spin hint, a system call,
// a read of the cycle counter or of a random number. Each of those gets the hook that it would have in inline assembly.
// A trap would be simpler, but it takes microseconds, and needs a signal that the program, or a debugger, may block or
// take. So the instruction and a few neighbours move to a "trampoline", and a jump leads there. An instruction for
// which no room can be made keeps running as it is.
#pragma once

#include "recorder/protocol/addresses.hpp"
#include "recorder/protocol/patch.hpp"

#include <functional>
#include <map>
#include <set>
#include <string>
#include <vector>

namespace unravel::runtime::processor {

/// Addresses are those of the module's file.
struct ModuleCode {
    struct Section {
        std::uint64_t address = 0;
        std::string_view bytes;
    };

    std::vector<Section> sections;
    /// Sorted. Only what lies in one is taken for instructions, since hand-written code keeps tables among them.
    std::vector<protocol::Range> functions;
    /// From an address to the end of its section, if the program cannot change those bytes.
    std::function<std::string_view(std::uint64_t)> constants;
    /// The functions that are to lead to the runtime's heap.
    std::map<std::uint64_t, protocol::AllocatorCall> allocator_calls;
    /// The functions that are to begin with a full fence.
    std::set<std::uint64_t> fenced;
    /// It is a library with atomic instructions, so a loop in it may be waiting for another thread.
    bool may_wait = false;

    bool changes_entry(std::uint64_t address) const {
        return allocator_calls.contains(address) || fenced.contains(address);
    }
};

/// See protocol::ModulePatch.
struct Patch {
    std::vector<protocol::Jump> jumps;
    std::vector<std::uint32_t> links;
    std::string trampolines;
    std::size_t left_out = 0; ///< The instructions and functions that needed a hook, and have none.
};

/// In a module that is partly instrumented, the functions that clearly are not, and that could release a lock.
std::set<std::uint64_t> functions_with_unseen_stores(const ModuleCode& module);

Patch plan_patch(const ModuleCode& module);

} // namespace unravel::runtime::processor
