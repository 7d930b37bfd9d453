#include "recorder/symbols/blind_spots.hpp"

#include "recorder/symbols/foreign_code.hpp"
#include "recorder/symbols/run_symbols.hpp"

#include <filesystem>

namespace unravel::recorder {
namespace {

std::string file_name(const std::string& path) {
    return std::filesystem::path(path).filename();
}

} // namespace

BlindSpots find_blind_spots(const RawRun& run, Symbolizer& symbolizer) {
    BlindSpots spots;
    const auto add = [&](const std::string& place) {
        if (std::ranges::count(spots.places, place) == 0)
            spots.places.push_back(place);
    };
    ForeignCodeCache& foreign = symbolizer.foreign_code();
    spots.has_atomics = spots.may_synchronise = foreign.has_unseen_atomics(run.modules);
    std::set<std::string> needed;
    for (const RawModule& module : run.modules) {
        if (foreign.is_blind_spot(module, run.modules)) {
            add(file_name(module.path));
            spots.may_synchronise = true;
            needed.insert(foreign.of(module).needed_libraries.begin(), foreign.of(module).needed_libraries.end());
        }
        if (!module.instrumented)
            continue;
        for (const std::uint64_t address : foreign.of(module).unseen_atomics) {
            const SourceFrame& frame = symbolizer.module(module.path).code.frames_at(address).back();
            add(frame.line != 0
                    ? fmt::format("an atomic instruction at {}:{}", file_name(frame.file), frame.line)
                    : fmt::format("an atomic instruction in {} of {}", frame.function, file_name(module.path)));
        }
    }
    // The user knows best those that the program itself has asked for.
    std::stable_partition(spots.places.begin(), spots.places.end(),
                          [&](const std::string& place) { return !needed.contains(place); });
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
