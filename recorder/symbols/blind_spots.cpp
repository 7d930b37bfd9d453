#include "recorder/symbols/blind_spots.hpp"

#include "recorder/runtime/processor/decoder.hpp"
#include "recorder/symbols/run_symbols.hpp"

#include <filesystem>

namespace unravel::recorder {
namespace {

constexpr std::size_t most_atomics = 20;

/// Hooks stand in for whatever in these could order threads, and UBSan orders only its own reports. The first release
/// linked Zydis into every program.
bool is_understood(std::string_view name) {
    constexpr std::array known{
        "linux-vdso.",   "ld-linux",     "libc.so",        "libm.so",      "libmvec.so",
        "libpthread.so", "libdl.so",     "librt.so",       "libstdc++.so", "libgcc_s.so",
        "libc++.so",     "libc++abi.so", "libunwind.so.1", "libubsan.so",  "libclang_rt.ubsan_standalone",
        "libZydis.so",   "libZycore.so"};
    return std::ranges::any_of(known, [&](std::string_view prefix) { return name.starts_with(prefix); });
}

/// Instrumentation turns every atomic operation into a call, so an instruction that is left has no hook.
const std::vector<std::uint64_t>& unseen_atomics(ModuleSymbols& module) {
    if (module.unseen_atomics)
        return *module.unseen_atomics;
    std::vector<std::uint64_t>& found = module.unseen_atomics.emplace();
    for (const DebugFile::Code& code : module.file.code())
        for (const std::size_t offset :
             runtime::processor::find_atomic_updates(code.bytes, most_atomics - found.size()))
            found.push_back(code.address + offset);
    return found;
}

std::string file_name(const std::string& path) {
    return std::filesystem::path(path).filename();
}

/// Programs link it for 16-byte atomics, which have hooks. clang then keeps it though nothing calls it.
bool is_unused_libatomic(const RawModule& module, const RawRun& run, Symbolizer& symbolizer) {
    return file_name(module.path).starts_with("libatomic.so") &&
           std::ranges::none_of(run.modules, [&](const RawModule& user) {
               const DebugFile& file = symbolizer.module(user.path).file;
               return file.imports("__atomic_") || file.imports("atomic_");
           });
}

} // namespace

BlindSpots find_blind_spots(const RawRun& run, Symbolizer& symbolizer) {
    BlindSpots spots;
    const auto add = [&](const std::string& place) {
        if (std::ranges::count(spots.places, place) == 0)
            spots.places.push_back(place);
    };
    for (const RawModule& module : run.modules) {
        if (!module.instrumented &&
            (is_understood(file_name(module.path)) || is_unused_libatomic(module, run, symbolizer)))
            continue;
        ModuleSymbols& symbols = symbolizer.module(module.path);
        spots.may_synchronise = spots.may_synchronise || !unseen_atomics(symbols).empty();
        if (!module.instrumented) {
            add(file_name(module.path));
            continue;
        }
        for (const std::uint64_t address : unseen_atomics(symbols)) {
            const SourceFrame& frame = symbols.code.frames_at(address).back();
            add(frame.line != 0
                    ? fmt::format("an atomic instruction at {}:{}", file_name(frame.file), frame.line)
                    : fmt::format("an atomic instruction in {} of {}", frame.function, file_name(module.path)));
        }
    }
    RunSymbols names(run, symbolizer);
    for (const std::uint32_t frame : run.blind_waits)
        add("a wait in uninstrumented code after " + names.place(frame));
    if (run.took_signal)
        add("the timing of a signal handler");
    if (run.could_be_signalled)
        add("what other processes might do: the program handles a signal, and one could end its wait");
    return spots;
}

} // namespace unravel::recorder
