#pragma once

#include "recorder/launcher/raw_run.hpp"
#include "recorder/symbols/module_symbols.hpp"
#include "recorder/symbols/symbolizer.hpp"

namespace unravel::recorder {

/// A variable of one run, at the address that it had there.
struct LiveVariable : Variable {
    trace::Storage storage = trace::Storage::Static;
    trace::ThreadId thread = 0;
    std::string function; ///< Of a local.
};

/// What the code that allocates a block says of it.
struct Allocation {
    trace::TypeId type = 0; ///< Of its elements, where a template of the library's gives that.
    /// The pointer that is declared on the allocating line, or on that of a wrapper's caller, and what it points at.
    std::string variable;
    trace::TypeId variable_target = 0;
    std::string function;  ///< That has the variable.
    bool is_direct = true; ///< No library stands between that line and the allocator.
};

/// Answers questions about the addresses and frames of one run, from the debug information of its modules.
class RunSymbols {
public:
    RunSymbols(const RawRun& run, Symbolizer& symbolizer) : run_(&run), symbolizer_(symbolizer) {}

    /// Call when the run has moved.
    void follow(const RawRun& run) { run_ = &run; }
    const RawRun& run() const { return *run_; }
    TypeCatalog& types() { return symbolizer_.types(); }

    const std::vector<SourceFrame>& source_frames(std::uint64_t return_address);
    /// The file name of the executable or library that has this code.
    std::string module_name(std::uint64_t address) const;
    /// Whether any level of the stack passes the test.
    template <class Test>
    bool has_frame(std::uint32_t raw, const Test& test) {
        while (raw != 0 && std::ranges::none_of(source_frames(run_->frames[raw].pc), test))
            raw = run_->frames[raw].caller;
        return raw != 0;
    }
    /// The user's line in a raw frame, as "lock.c:14".
    std::string place(std::uint32_t raw_frame);
    /// The outermost function of the user's that the thread ran at first.
    std::string entry_function(const RawThread& thread);

    const View& view(trace::SiteId raw_site);
    const Allocation& allocation(std::uint32_t raw_frame);

    /// For an event's raw object that is no heap block. A thread's mappings count as one variable.
    std::optional<LiveVariable> variable_at(trace::ObjectId raw, std::uint64_t address);
    /// The innermost part of the variable that has the byte at this address.
    trace::Part part_at(const Variable& variable, std::uint64_t address);
    /// The class whose objects start with this pointer to a virtual table, or 0.
    trace::TypeId class_with_table(std::uint64_t pointer);
    /// "libz.so.1@1a40", or nothing if the address is in no shared library.
    std::string place_in_library(std::uint64_t address);
    /// The start of a string that is part of the program, or nothing.
    std::string literal_at(std::uint64_t address);

private:
    /// An address as a module's own file has it.
    struct Located {
        ModuleSymbols& symbols;
        std::uint64_t address;
        std::uint64_t bias;
    };

    std::uint64_t module_index(std::uint64_t address) const;
    Located locate(std::uint64_t address);
    std::optional<LiveVariable> stack_variable_at(const RawObject& frame, std::uint64_t address);
    Allocation find_allocation(std::uint32_t raw_frame);
    bool find_declaration(const Located& call, Dwarf_Die scope, std::uint32_t line, Allocation& allocation);

    const RawRun* run_;
    Symbolizer& symbolizer_;
    std::vector<ModuleSymbols*> modules_;
    std::unordered_map<std::uint32_t, Allocation> allocations_;
    std::unordered_map<std::uint64_t, std::vector<SourceFrame>> foreign_frames_;
};

} // namespace unravel::recorder
