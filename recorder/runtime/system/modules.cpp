#include "recorder/runtime/system/modules.hpp"

#include "recorder/runtime/processor/processor.hpp"
#include "recorder/runtime/system/instructions.hpp"
#include "recorder/runtime/system/patches.hpp"
#include "recorder/runtime/system/session.hpp"

#include <algorithm>
#include <cstring>
#include <link.h>
#include <mutex>
#include <string_view>

// The linker defines these for the section that runtime.ld gathers.
extern "C" const char __start_unravel_text[], __stop_unravel_text[]; // NOLINT(modernize-avoid-c-arrays)
// compiler/cxx_library.ld defines these, if the C++ library is linked statically.
extern "C" [[gnu::weak]] const char unravel_cxx_library_start, unravel_cxx_library_end;

namespace unravel::runtime {
namespace {

struct Module {
    protocol::Range range;
    Address bias = 0;
    Address finaliser = 0;
    bool instrumented = false;
    bool c_library = false;
    bool cxx_library = false;
};

std::array<Module, protocol::max_modules> table;
std::atomic<std::uint32_t> count;
SpinLock scanning;
protocol::Range environment;
std::size_t first_thread_locals = 0;

bool is_static_cxx_library(Address pc) {
    return pc >= address_of(&unravel_cxx_library_start) && pc < address_of(&unravel_cxx_library_end);
}

Module* find_module(Address address) {
    for (Module& module : std::span(table.data(), count.load(std::memory_order_acquire)))
        if (module.range.contains(address))
            return &module;
    return nullptr;
}

/// Of the module's dynamic section. 0 if it has no such entry.
std::uint64_t dynamic_entry(const dl_phdr_info& info, int tag) {
    for (const ElfW(Phdr) & segment : std::span(info.dlpi_phdr, info.dlpi_phnum)) {
        if (segment.p_type != PT_DYNAMIC)
            continue;
        for (auto* entry = pointer_to<ElfW(Dyn)>(info.dlpi_addr + segment.p_vaddr); entry->d_tag != DT_NULL; ++entry)
            if (entry->d_tag == tag)
                return entry->d_un.d_val;
    }
    return 0;
}

/// Every instrumented file calls __tsan_init, so that name is among its module's dynamic strings.
bool imports_hooks(const dl_phdr_info& info) {
    const Address strings = dynamic_entry(info, DT_STRTAB);
    const std::size_t size = dynamic_entry(info, DT_STRSZ);
    // The loader relocates this entry wherever the dynamic section is writable, which is everywhere but in the vDSO.
    constexpr std::string_view name = "__tsan_init";
    return strings > info.dlpi_addr && ::memmem(pointer_to(strings), size, name.data(), name.size()) != nullptr;
}

int add_module(dl_phdr_info* info, std::size_t /*size*/, void* /*argument*/) {
    Module module{.range = range_of_module(*info), .bias = info->dlpi_addr};
    const std::uint32_t index = count;
    if (index == table.size() || find_module(module.range.start) != nullptr)
        return 0;
    // Those of a module that is loaded later go on the heap.
    for (const ElfW(Phdr) & segment : std::span(info->dlpi_phdr, info->dlpi_phnum))
        if (segment.p_type == PT_TLS && session.backend == nullptr)
            // glibc may align the size, the stack and the descriptor, each by itself.
            first_thread_locals += segment.p_memsz + (segment.p_align > page_size ? 4 * segment.p_align : 0);
    if (const Address finaliser = dynamic_entry(*info, DT_FINI); finaliser != 0)
        module.finaliser = module.bias + finaliser;
    module.instrumented = index == 0 || imports_hooks(*info);
    module.c_library = std::strstr(info->dlpi_name, "/libc.so") || std::strstr(info->dlpi_name, "/ld-linux");
    module.cxx_library = std::strstr(info->dlpi_name, "/libstdc++.so") != nullptr;
    table[index] = module;
    protocol::Module& shared = session.channel->modules[index];
    std::strncpy(shared.path.data(), info->dlpi_name, shared.path.size() - 1);
    shared.instrumented = module.instrumented;
    count = session.channel->module_count = index + 1;
    return 0;
}

} // namespace

protocol::Range range_of_module(const dl_phdr_info& info) {
    protocol::Range range{UINT64_MAX, 0};
    for (const ElfW(Phdr) & segment : std::span(info.dlpi_phdr, info.dlpi_phnum)) {
        if (segment.p_type != PT_LOAD)
            continue;
        range.start = std::min(range.start, info.dlpi_addr + segment.p_vaddr);
        range.end = std::max(range.end, info.dlpi_addr + segment.p_vaddr + segment.p_memsz);
    }
    return range;
}

void scan_modules() {
    const std::lock_guard guard(scanning);
    const std::uint32_t first_new = count;
    ::dl_iterate_phdr(add_module, nullptr);
    for (std::uint32_t next = first_new; next < count;) {
        const protocol::ModulePatch& patch = ask_for_patch(next);
        if (patch.module < count)
            apply_patch(patch, table[patch.module].bias, table[patch.module].range);
        next = std::max(next, patch.module) + 1;
    }
}

void forget_unloaded_modules() {
    const std::lock_guard guard(scanning);
    for (Module& module : std::span(table.data(), count)) {
        Dl_info loaded;
        if (module.range.end != 0 && ::dladdr(pointer_to(module.range.start), &loaded) == 0)
            module.range = {};
    }
}

std::size_t thread_local_size() {
    return first_thread_locals;
}

void set_environment_range(protocol::Range range) {
    environment = range;
}

bool is_runtime_code(Address pc) {
    return pc >= address_of(__start_unravel_text) && pc <= address_of(__stop_unravel_text);
}

bool is_instrumented(Address pc) {
    const Module* module = table[0].range.contains(pc) ? table.data() : find_module(pc);
    return module != nullptr && module->instrumented && !is_runtime_code(pc) && !is_static_cxx_library(pc);
}

protocol::Range instrumented_part_of(protocol::Range range) {
    protocol::Range part{range.end, range.start};
    for (const Module& module : std::span(table.data(), count))
        if (module.instrumented && module.range.start < range.end && range.start < module.range.end)
            part = {std::min(part.start, module.range.start), std::max(part.end, module.range.end)};
    return {std::max(part.start, range.start), std::min(part.end, range.end)};
}

Address return_instruction_beside(Address pc) {
    const Module* module = find_module(pc);
    if (module == nullptr)
        return 0;
    // _fini has no unwind table, so a backtrace that comes to it ends in good order.
    const Address start = module->finaliser != 0 ? module->finaliser : pc;
    return processor::find_return_instruction(start, module->range.end);
}

bool is_c_library(Address pc) {
    const Module* module = find_module(pc);
    return module != nullptr && module->c_library;
}

std::array<protocol::Range, 3> trusted_code() {
    std::array<protocol::Range, 3> ranges{{{address_of(__start_unravel_text), address_of(__stop_unravel_text) + 1}}};
    std::size_t found = 1;
    for (const Module& module : std::span(table.data(), count))
        if (module.c_library && found < ranges.size())
            ranges[found++] = module.range;
    return ranges;
}

bool is_cxx_library(Address pc) {
    const Module* module = find_module(pc);
    return is_static_cxx_library(pc) || (module != nullptr && module->cxx_library);
}

bool is_process_private(Address address) {
    if (protocol::break_range.contains(address))
        return true;
    const protocol::Zone zone = protocol::zone_of(address);
    return zone == protocol::Zone::Outside ? find_module(address) != nullptr : zone != protocol::Zone::Mappings;
}

[[gnu::noinline]] std::uint64_t stable_library_address(Address address) {
    if (environment.contains(address))
        return protocol::environment_address;
    if (is_in_loader && find_module(address) == nullptr)
        scan_modules();
    const Module* module = find_module(address);
    if (module == nullptr)
        return address;
    const auto index = static_cast<std::uint64_t>(module - table.data());
    return protocol::modules_start + index * protocol::module_stride + (address - module->bias);
}

bool is_in_blind_spot(Address pc) {
    return session.channel->extension().has_blind_spots && is_foreign_code(pc) && !is_c_library(pc) &&
           !is_cxx_library(pc);
}

} // namespace unravel::runtime
