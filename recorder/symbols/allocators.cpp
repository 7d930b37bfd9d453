#include "recorder/symbols/allocators.hpp"

#include <span>
#include <sstream>

namespace unravel::recorder {
namespace {

using protocol::AllocatorCall;
using Action = AllocatorCall::Action;

struct Row {
    Action action;
    /// A letter for each: Block, Size, couNt, Alignment, Offset, Flags, Result, Heap, or - for any other. A Z at the
    /// end says that the memory is cleared.
    std::string_view arguments;
    /// Without the prefixes below.
    const char* names;
};

constexpr std::array prefixes{"je_", "tc_", "mi_", "__libc_"};
constexpr std::array standard_names{"malloc",
                                    "calloc",
                                    "realloc",
                                    "reallocarray",
                                    "reallocf",
                                    "free",
                                    "cfree",
                                    "free_sized",
                                    "free_aligned_sized",
                                    "memalign",
                                    "aligned_alloc",
                                    "posix_memalign",
                                    "malloc_usable_size",
                                    "malloc_size",
                                    "malloc_good_size"};

// A function that allocates and is not here gives a block of the allocator's own, which any function can then free. But
// each one that takes a block has to be here.
// clang-format off
constexpr std::array rows{
    Row{Action::Allocate, "S", "malloc malloc_small malloc_skip_new_handler new newarray new_nothrow newarray_nothrow "
                               "_Znwm _Znam _ZnwmRKSt9nothrow_t _ZnamRKSt9nothrow_t"},
    Row{Action::Allocate, "SZ", "zalloc zalloc_small"},
    Row{Action::Allocate, "NS", "mallocn new_n"},
    Row{Action::Allocate, "NSZ", "calloc"},
    Row{Action::Allocate, "SF", "mallocx"},
    Row{Action::Allocate, "AS", "memalign aligned_alloc"},
    Row{Action::Allocate, "RAS", "posix_memalign"},
    Row{Action::Allocate, "SA", "malloc_aligned new_aligned newarray_aligned new_aligned_nothrow newarray_aligned_nothrow "
                                "_ZnwmSt11align_val_t _ZnamSt11align_val_t _ZnwmSt11align_val_tRKSt9nothrow_t "
                                "_ZnamSt11align_val_tRKSt9nothrow_t"},
    Row{Action::Allocate, "SAZ", "zalloc_aligned"},
    Row{Action::Allocate, "NSAZ", "calloc_aligned"},

    Row{Action::Reallocate, "BS", "realloc new_realloc"},
    Row{Action::Reallocate, "BSZ", "rezalloc"},
    Row{Action::Reallocate, "BNS", "reallocn reallocarray new_reallocn"},
    Row{Action::Reallocate, "BNSZ", "recalloc"},
    Row{Action::Reallocate, "BSF", "rallocx"},
    Row{Action::Reallocate, "BSA", "realloc_aligned"},
    Row{Action::Reallocate, "BSAZ", "rezalloc_aligned"},
    Row{Action::Reallocate, "BNSAZ", "recalloc_aligned aligned_recalloc"},
    Row{Action::Reallocate, "BSAO", "realloc_aligned_at"},
    Row{Action::Reallocate, "BSAOZ", "rezalloc_aligned_at"},
    Row{Action::Reallocate, "BNSAOZ", "recalloc_aligned_at aligned_offset_recalloc"},
    Row{Action::Reallocate, "HBS", "heap_realloc"},
    Row{Action::Reallocate, "HBSZ", "heap_rezalloc"},
    Row{Action::Reallocate, "HBNS", "heap_reallocn"},
    Row{Action::Reallocate, "HBNSZ", "heap_recalloc"},
    Row{Action::Reallocate, "HBSA", "heap_realloc_aligned"},
    Row{Action::Reallocate, "HBSAZ", "heap_rezalloc_aligned"},
    Row{Action::Reallocate, "HBNSAZ", "heap_recalloc_aligned"},
    Row{Action::Reallocate, "HBSAO", "heap_realloc_aligned_at"},
    Row{Action::Reallocate, "HBSAOZ", "heap_rezalloc_aligned_at"},
    Row{Action::ReallocateOrFree, "BS", "reallocf"},
    Row{Action::ReallocateOrFree, "HBS", "heap_reallocf"},
    Row{Action::Resize, "B", "xallocx"},
    Row{Action::Expand, "BS", "expand _expand"},

    Row{Action::Free, "B", "free cfree vfree dallocx sdallocx free_size free_sized free_aligned free_size_aligned "
                           "free_aligned_sized delete delete_sized delete_nothrow delete_aligned delete_sized_aligned "
                           "delete_aligned_nothrow deletearray deletearray_sized deletearray_nothrow deletearray_aligned "
                           "deletearray_sized_aligned deletearray_aligned_nothrow _ZdlPv _ZdaPv _ZdlPvm _ZdaPvm "
                           "_ZdlPvRKSt9nothrow_t _ZdaPvRKSt9nothrow_t _ZdlPvSt11align_val_t _ZdaPvSt11align_val_t "
                           "_ZdlPvmSt11align_val_t _ZdaPvmSt11align_val_t _ZdlPvSt11align_val_tRKSt9nothrow_t "
                           "_ZdaPvSt11align_val_tRKSt9nothrow_t"},
    Row{Action::SizeOfBlock, "B", "malloc_usable_size malloc_size usable_size sallocx"},
    Row{Action::SizeOfBlock, "-B", "_ZN22TCMallocImplementation16GetAllocatedSizeEPKv"},
    Row{Action::SizeForRequest, "SF", "nallocx"},
    Row{Action::SizeForRequest, "S", "good_size malloc_good_size"},
    Row{Action::SizeForRequest, "-S", "_ZN22TCMallocImplementation25GetEstimatedAllocatedSizeEm"},
    Row{Action::Owns, "B", "is_in_heap_region check_owned"},
    Row{Action::Owns, "-B", "_ZN22TCMallocImplementation12GetOwnershipEPKv"},
};
// clang-format on

AllocatorCall call_of(const Row& row) {
    // In the order of AllocatorCall::Argument.
    constexpr std::string_view letters = "-BSNAOFRH";
    AllocatorCall call{.action = row.action, .zeroes = row.arguments.ends_with('Z')};
    for (std::size_t index = 0; index < row.arguments.size() - (call.zeroes ? 1 : 0); ++index)
        call.arguments.at(index) = static_cast<AllocatorCall::Argument>(letters.find(row.arguments[index]));
    return call;
}

const std::map<std::string, AllocatorCall>& calls_by_name() {
    static const auto calls = [] {
        std::map<std::string, AllocatorCall> all;
        for (const Row& row : rows) {
            std::istringstream names(row.names);
            for (std::string name; names >> name;) {
                for (const char* prefix : prefixes)
                    all[prefix + name] = call_of(row);
                // A program that holds the allocator may use any other name for a function of its own.
                if (name.starts_with("_Z") || name.ends_with("allocx") || std::ranges::count(standard_names, name) != 0)
                    all[name] = call_of(row);
            }
        }
        return all;
    }();
    return calls;
}

} // namespace

std::map<std::uint64_t, AllocatorCall> allocator_calls_in(DebugFile& file) {
    const std::vector<ElfSymbol>& symbols = file.symbols();
    // These are functions that no wrapper or stand-in of the allocator would have.
    const bool is_allocator = std::ranges::any_of(symbols, [](const ElfSymbol& symbol) {
        return symbol.name == "mallctlnametomib" || symbol.name == "je_mallctlnametomib" ||
               symbol.name == "tc_version" || symbol.name == "mi_heap_new";
    });
    std::map<std::uint64_t, AllocatorCall> calls;
    for (const ElfSymbol& symbol : is_allocator ? std::span(symbols) : std::span<const ElfSymbol>())
        if (const auto call = calls_by_name().find(symbol.name); call != calls_by_name().end())
            calls.emplace(symbol.address, call->second);
    return calls;
}

} // namespace unravel::recorder
