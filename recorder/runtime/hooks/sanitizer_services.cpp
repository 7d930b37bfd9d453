// What a program can ask of ThreadSanitizer's runtime, other than to note an order: the rest of
// <sanitizer/tsan_interface.h>, its share of <sanitizer/common_interface_defs.h>, and the sizes of blocks.
//
// unravel finds races outside the process, after the run. So in here there is never a report, nor a death by one.
#include "recorder/runtime/hooks/sanitizer.hpp"

#include <cstdio>
#include <cstring>
#include <dlfcn.h>
#include <execinfo.h>
#include <link.h>
#include <malloc.h>
#include <string_view>
#include <unistd.h>

extern "C" {
[[gnu::weak, gnu::visibility("default")]] void __tsan_on_initialize();
[[gnu::weak, gnu::visibility("default")]] int __tsan_on_finalize(int failed);
}

namespace unravel::runtime {
namespace {

/// Before the program's constructors.
[[gnu::constructor(101)]] void call_on_initialize() {
    if (&__tsan_on_initialize != nullptr)
        __tsan_on_initialize();
}

/// After its destructors.
[[gnu::destructor(101)]] void call_on_finalize() {
    constexpr int sanitizer_exit_status = 66;
    if (&__tsan_on_finalize != nullptr && __tsan_on_finalize(0) != 0) {
        std::fflush(nullptr);
        ::_exit(sanitizer_exit_status);
    }
}

/// What the loader knows of an address. Debug information is only read outside the process.
struct Place {
    const char* module = nullptr;
    Address offset = 0;
    const char* symbol = nullptr;
    Address offset_in_symbol = 0;
};

Place place_of(const void* address) {
    Dl_info info;
    void* module = nullptr;
    if (::dladdr1(address, &info, &module, RTLD_DL_LINKMAP) == 0)
        return {};
    return {info.dli_fname, address_of(address) - static_cast<const link_map*>(module)->l_addr, info.dli_sname,
            info.dli_sname != nullptr ? address_of(address) - address_of(info.dli_saddr) : 0};
}

/// Writes one field of the sanitizers' formats, and returns its length.
int write_field(std::span<char> out, char field, const void* address, const Place& place) {
    const char* const module = place.module != nullptr ? place.module : "<null>";
    switch (field) {
    case 'p':
        return std::snprintf(out.data(), out.size(), "%p", address);
    case 'm':
        return std::snprintf(out.data(), out.size(), "%s", module);
    case 'o':
        return std::snprintf(out.data(), out.size(), "0x%lx", place.offset);
    case 'q':
        return std::snprintf(out.data(), out.size(), "0x%lx", place.offset_in_symbol);
    case 'f':
    case 'g':
        return std::snprintf(out.data(), out.size(), "%s", place.symbol != nullptr ? place.symbol : "<null>");
    case 'F':
        return place.symbol != nullptr ? std::snprintf(out.data(), out.size(), "in %s", place.symbol) : 0;
    case 'L':
    case 'M':
        return std::snprintf(out.data(), out.size(), "(%s+0x%lx)", module, place.offset);
    case 'n':
    case 'l':
    case 'c':
        return std::snprintf(out.data(), out.size(), "0");
    case '%':
        return std::snprintf(out.data(), out.size(), "%%");
    default:
        return std::snprintf(out.data(), out.size(), "<null>");
    }
}

/// The answer is a list of strings that ends with an empty one.
void symbolize(const void* address, std::string_view format, std::span<char> out) {
    std::ranges::fill(out, '\0');
    if (out.size() < 2)
        return;
    const Place place = place_of(address);
    if (format == "DEFAULT")
        format = "    #%n %p %F %L";
    out = out.first(out.size() - 1);
    for (std::size_t at = 0; at < format.size() && out.size() > 1; ++at) {
        const int length = format[at] == '%' && at + 1 < format.size() ? write_field(out, format[++at], address, place)
                                                                       : (out[0] = format[at], 1);
        out = out.subspan(std::min(static_cast<std::size_t>(length), out.size() - 1));
    }
}

} // namespace

UNRAVEL_HOOK void __sanitizer_symbolize_pc(const char* return_address, const char* format, char* out,
                                           std::size_t size) {
    settle_now();
    symbolize(return_address - 1, format, {out, size});
}

UNRAVEL_HOOK void __sanitizer_symbolize_global(const void* address, const char* format, char* out, std::size_t size) {
    settle_now();
    symbolize(address, format, {out, size});
}

UNRAVEL_HOOK int __sanitizer_get_module_and_offset_for_pc(const void* pc, char* path, std::size_t size, void** offset) {
    settle_now();
    const Place place = place_of(pc);
    if (place.module == nullptr)
        return 0;
    if (path != nullptr)
        std::snprintf(path, size, "%s", place.module);
    if (offset != nullptr)
        *offset = pointer_to(place.offset);
    return 1;
}

/// By module and offset, which are the same in a replay.
UNRAVEL_HOOK void __sanitizer_print_stack_trace() {
    settle_now();
    std::array<void*, 256> frames{};
    const int count = ::backtrace(frames.data(), static_cast<int>(frames.size()));
    for (int level = 1; level < count; ++level) {
        std::array<char, 1024> line;
        symbolize(static_cast<const char*>(frames[level]) - 1, "%L %F", line);
        std::fprintf(stderr, "    #%d %s\n", level - 1, line.data());
    }
}

UNRAVEL_HOOK void __sanitizer_report_error_summary(const char* summary) {
    std::fprintf(stderr, "%s\n", summary);
}

/// Only the first caller gets it.
UNRAVEL_HOOK int __sanitizer_acquire_crash_state() {
    UNRAVEL_SNAPSHOT_DATA static std::uint32_t callers;
    return __tsan_atomic32_fetch_add(&callers, 1, __ATOMIC_RELAXED) == 0 ? 1 : 0;
}

UNRAVEL_HOOK std::size_t __sanitizer_get_estimated_allocated_size(std::size_t size) {
    return size;
}

UNRAVEL_HOOK std::size_t __sanitizer_get_allocated_size(void* block) {
    return ::malloc_usable_size(block);
}

UNRAVEL_HOOK std::size_t __sanitizer_get_allocated_size_fast(void* block) {
    return ::malloc_usable_size(block);
}

UNRAVEL_HOOK const char* __tsan_default_options() {
    return "";
}

UNRAVEL_HOOK const char* __tsan_default_suppressions() {
    return "";
}

/// ThreadSanitizer's own answers.
UNRAVEL_HOOK const char* ThreadSanitizerQuery(const char* query) {
    return std::strcmp(query, "pure_happens_before") == 0 ? "1" : "0";
}

UNRAVEL_HOOK double ValgrindSlowdown() {
    return 10;
}

UNRAVEL_EMPTY_HOOK(RunningOnValgrind)
UNRAVEL_EMPTY_HOOK(__tsan_flush_memory)
UNRAVEL_EMPTY_HOOK(__sanitizer_purge_allocator)

// These say what to do with a report, or ask about one. The answer is "none", or "failed".
UNRAVEL_EMPTY_HOOK(__sanitizer_set_report_path)
UNRAVEL_EMPTY_HOOK(__sanitizer_set_report_fd)
UNRAVEL_EMPTY_HOOK(__sanitizer_get_report_path)
UNRAVEL_EMPTY_HOOK(__sanitizer_set_death_callback)
UNRAVEL_EMPTY_HOOK(__sanitizer_sandbox_on_notify)
UNRAVEL_EMPTY_HOOK(__tsan_get_current_report)
UNRAVEL_EMPTY_HOOK(__tsan_get_report_data)
UNRAVEL_EMPTY_HOOK(__tsan_get_report_stack)
UNRAVEL_EMPTY_HOOK(__tsan_get_report_mop)
UNRAVEL_EMPTY_HOOK(__tsan_get_report_loc)
UNRAVEL_EMPTY_HOOK(__tsan_get_report_mutex)
UNRAVEL_EMPTY_HOOK(__tsan_get_report_thread)
UNRAVEL_EMPTY_HOOK(__tsan_get_report_unique_tid)

} // namespace unravel::runtime
