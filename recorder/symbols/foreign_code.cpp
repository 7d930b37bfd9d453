#include "recorder/symbols/foreign_code.hpp"

#include "recorder/runtime/processor/decoder.hpp"
#include "recorder/symbols/allocators.hpp"

#include <filesystem>

namespace unravel::recorder {
namespace {

constexpr std::size_t most_atomics = 20;

/// Hooks stand in for whatever in these could order threads, and UBSan orders only its own reports. The first release
/// linked Zydis into every program.
bool is_understood(const RawModule& module) {
    const std::string name = std::filesystem::path(module.path).filename();
    constexpr std::array known{
        "linux-vdso.",   "ld-linux",     "libc.so",        "libm.so",      "libmvec.so",
        "libpthread.so", "libdl.so",     "librt.so",       "libstdc++.so", "libgcc_s.so",
        "libc++.so",     "libc++abi.so", "libunwind.so.1", "libubsan.so",  "libclang_rt.ubsan_standalone",
        "libZydis.so",   "libZycore.so"};
    return !module.instrumented &&
           std::ranges::any_of(known, [&](std::string_view prefix) { return name.starts_with(prefix); });
}

bool fits_in_channel(const runtime::processor::Patch& patch) {
    using protocol::ModulePatch;
    return patch.jumps.size() <= std::tuple_size_v<decltype(ModulePatch::jumps)> &&
           patch.links.size() <= std::tuple_size_v<decltype(ModulePatch::links)> &&
           patch.trampolines.size() <= std::tuple_size_v<decltype(ModulePatch::trampolines)>;
}

/// With `called`, the patch has the fences that a weak memory model needs.
ForeignCode read_foreign_code(const RawModule& module, const std::set<std::string>* called = nullptr) {
    ForeignCode foreign;
    DebugFile file(module.path);
    foreign.needed_libraries = file.needed_libraries();
    runtime::processor::ModuleCode code{
        .constants = [&](std::uint64_t address) { return file.constant_bytes(address); }};
    for (const DebugFile::Code& section : file.code()) {
        code.sections.push_back({section.address, section.bytes});
        for (const std::size_t offset :
             runtime::processor::find_atomic_updates(section.bytes, most_atomics - foreign.unseen_atomics.size()))
            foreign.unseen_atomics.push_back(section.address + offset);
    }
    // Only those show that a module of ours holds other code too, such as a static library's.
    if (module.instrumented && foreign.unseen_atomics.empty())
        return foreign;
    foreign.has_constructors = file.has_constructors();
    code.may_wait = !module.instrumented && !foreign.unseen_atomics.empty();
    code.functions = file.functions();
    code.allocator_calls = allocator_calls_in(file);
    if (called != nullptr && module.instrumented)
        code.fenced = runtime::processor::functions_with_unseen_stores(code);
    for (const ElfSymbol& symbol : file.symbols()) {
        if (called != nullptr && !module.instrumented && called->contains(symbol.name))
            code.fenced.insert(symbol.address);
        if (!module.instrumented && !code.allocator_calls.contains(symbol.address))
            foreign.own_symbols.push_back(std::hash<std::string_view>()(symbol.name));
    }
    std::ranges::sort(foreign.own_symbols);
    foreign.patch = runtime::processor::plan_patch(code);
    if (!fits_in_channel(foreign.patch))
        foreign.patch = {.left_out = foreign.patch.jumps.size()};
    foreign.is_allocator = !code.allocator_calls.empty();
    return foreign;
}

} // namespace

const ForeignCode& ForeignCodeCache::of(const RawModule& module) {
    const std::lock_guard guard(mutex_);
    const auto [entry, added] = modules_.try_emplace(module.path);
    if (added && !is_understood(module))
        entry->second = read_foreign_code(module);
    return entry->second;
}

const runtime::processor::Patch& ForeignCodeCache::patch_for(const RawModule& module, const std::vector<RawModule>& all,
                                                             trace::MemoryModel model) {
    if (model == trace::MemoryModel::Sc)
        return of(module).patch;
    const bool has_unseen_code = module.instrumented ? !of(module).unseen_atomics.empty() : is_blind_spot(module, all);
    if (!has_unseen_code)
        return of(module).patch;
    std::set<std::string> called;
    for (const RawModule& user : all)
        if (user.instrumented)
            called.insert(imports_of(user).begin(), imports_of(user).end());
    const std::lock_guard guard(mutex_);
    const auto [entry, added] = fenced_patches_.try_emplace(module.path);
    if (added)
        entry->second = read_foreign_code(module, &called).patch;
    return entry->second;
}

const std::vector<std::string>& ForeignCodeCache::imports_of(const RawModule& module) {
    const std::lock_guard guard(mutex_);
    const auto [entry, added] = imports_.try_emplace(module.path);
    if (added) {
        DebugFile file(module.path);
        for (const std::string_view name : module.instrumented ? file.relocated_names() : file.imported_names())
            entry->second.emplace_back(name);
    }
    return entry->second;
}

bool ForeignCodeCache::is_blind_spot(const RawModule& module, const std::vector<RawModule>& all) {
    if (module.instrumented || is_understood(module))
        return false;
    const auto is_imported = [&](const auto& test) {
        return std::ranges::any_of(all, [&](const RawModule& user) {
            return user.path != module.path && !is_understood(user) && std::ranges::any_of(imports_of(user), test);
        });
    };
    const ForeignCode& code = of(module);
    if (is_imported([&](std::string_view name) {
            return std::ranges::binary_search(code.own_symbols, std::hash<std::string_view>()(name));
        }))
        return true;
    if (code.is_allocator)
        return code.patch.left_out != 0;
    // clang keeps each library that it is told to link, as libatomic or the one that goes with a header of inline
    // functions, though nothing calls it. Then only dlsym could lead there, and nobody looks up libatomic's functions.
    const std::string name = std::filesystem::path(module.path).filename();
    if (name.starts_with("libatomic.so"))
        return false;
    const bool is_linked = std::ranges::any_of(all, [&](const RawModule& user) {
        return user.instrumented && std::ranges::count(of(user).needed_libraries, name) != 0;
    });
    const auto looks_up = [](std::string_view function) { return function == "dlsym" || function == "dlvsym"; };
    // One that looks symbols up itself may stand in for functions of the C library.
    return !is_linked || code.has_constructors || is_imported(looks_up) ||
           std::ranges::any_of(imports_of(module), looks_up);
}

bool ForeignCodeCache::has_unseen_atomics(const std::vector<RawModule>& all) {
    return std::ranges::any_of(all, [&](const RawModule& module) {
        return (module.instrumented || is_blind_spot(module, all)) && !of(module).unseen_atomics.empty();
    });
}

} // namespace unravel::recorder
