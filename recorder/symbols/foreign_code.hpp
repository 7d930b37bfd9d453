// The code in a run's modules that 'unravel cc' did not compile.
#pragma once

#include "recorder/launcher/raw_run.hpp"
#include "recorder/runtime/processor/patch_planner.hpp"

#include <map>
#include <mutex>
#include <set>

namespace unravel::recorder {

struct ForeignCode {
    /// The first few. Instrumentation gives every atomic operation a hook, so these are what is left.
    std::vector<std::uint64_t> unseen_atomics;
    std::vector<std::string> needed_libraries;
    runtime::processor::Patch patch;
    bool is_allocator = false;
    bool has_constructors = false;
    /// Sorted hashes of the names that a library defines, less the functions that are led to the runtime's heap.
    std::vector<std::size_t> own_symbols;
};

/// Reads each module once, however many runs load it. Any thread may use it.
class ForeignCodeCache {
public:
    const ForeignCode& of(const RawModule& module);

    /// Under a weak memory model, each call that the program's own code makes of a blind spot is a full fence too. The
    /// library's own stores pass no store buffer, so its unlock would otherwise overtake the program's stores.
    /// The same goes for a static library's functions.
    const runtime::processor::Patch& patch_for(const RawModule& module, const std::vector<RawModule>& all,
                                               trace::MemoryModel model);

    /// Whether the module is a library in which the run can do things that no hook sees.
    bool is_blind_spot(const RawModule& module, const std::vector<RawModule>& all);
    /// Whether any module has atomic instructions that the run could get to with no hook.
    bool has_unseen_atomics(const std::vector<RawModule>& all);

private:
    const std::vector<std::string>& imports_of(const RawModule& module);

    std::mutex mutex_;
    std::map<std::string, ForeignCode> modules_;
    std::map<std::string, runtime::processor::Patch> fenced_patches_;
    std::map<std::string, std::vector<std::string>> imports_;
};

} // namespace unravel::recorder
