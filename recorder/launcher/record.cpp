#include "recorder/launcher/record.hpp"

#include <random>

namespace unravel::recorder {

Result<Recording> record(Launcher& launcher, const RecordOptions& options, const std::filesystem::path& path,
                         const Control& control) {
    // A bad path should show now, not after the one failure in ten thousand runs.
    auto writer = trace::Writer::create(path);
    if (!writer)
        return fail(writer);

    std::mt19937_64 seeds(std::random_device{}());
    RunPlan plan{.mode = options.threading == Threading::Serial ? Mode::Serial : Mode::Parallel,
                 .max_size = options.max_size,
                 .accesses = options.all_accesses ? Accesses::AllShared : Accesses::Shared,
                 .on_output = options.runs == 1 ? options.on_output : nullptr,
                 .streams = !launcher.has_judge(),
                 .may_turn_serial = options.threading == Threading::AsNeeded};
    Control::Clock::duration longest{};
    for (std::uint64_t runs = 1;; ++runs) {
        plan.seed = seeds();
        const auto began = Control::Clock::now();
        auto run = launcher.run(plan, control);
        const auto took = Control::Clock::now() - began;
        if (!run)
            return fail(run);
        const auto is_last = [&](const trace::Outcome& outcome) {
            return outcome.verdict != trace::Verdict::Ok || runs >= options.runs;
        };
        if (launcher.has_judge()) {
            auto trace = launcher.to_trace(*run);
            if (const auto reviewed = trace && options.review ? options.review(*trace) : Result<>(); !reviewed)
                return fail(reviewed);
            if (!trace || is_last(trace->outcome))
                return trace.and_then([&](trace::Trace& whole) {
                    return writer->append(whole, whole.events).and_then([&] { return writer->finish(whole); }).map([&] {
                        whole.events.clear();
                        return Recording{std::move(whole), runs, took, longest};
                    });
                });
        } else if (is_last(run->outcome)) {
            return launcher.write_trace(*run, *writer).map([&](trace::Trace summary) {
                return Recording{std::move(summary), runs, took, longest};
            });
        }
        longest = std::max(longest, took);
        if (options.on_progress)
            options.on_progress(runs);
        // A plug-in only shows once it has been loaded.
        const bool needs_turns = plan.may_turn_serial && launcher.blind_spots_of(*run).has_atomics;
        plan.mode = plan.mode == Mode::Serial || needs_turns ? Mode::Serial : Mode::ParallelDelayed;
    }
}

} // namespace unravel::recorder
