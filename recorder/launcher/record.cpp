#include "recorder/launcher/record.hpp"

#include "recorder/launcher/launcher.hpp"

#include <random>

namespace unravel::recorder {

Result<Recording> record(const trace::Program& program, const RecordOptions& options, const std::filesystem::path& path,
                         const Control& control) {
    // A bad path should show now, not after the one failure in ten thousand runs.
    auto writer = trace::Writer::create(path);
    if (!writer)
        return fail(writer);

    Launcher launcher(program);
    std::mt19937_64 seeds(std::random_device{}());
    RunPlan plan{.mode = Mode::Parallel,
                 .max_size = options.max_size,
                 .accesses = options.all_accesses ? Accesses::AllShared : Accesses::Shared,
                 .takes_input = true,
                 .on_output = options.runs == 1 ? options.on_output : nullptr};
    for (std::uint64_t runs = 1;; ++runs) {
        plan.seed = seeds();
        auto run = launcher.run(plan, control);
        if (!run)
            return fail(run);
        if (run->outcome.verdict != trace::Verdict::Ok || runs >= options.runs) {
            auto summary = launcher.write_trace(*run, *writer);
            if (!summary)
                return fail(summary);
            return Recording{std::move(*summary), runs};
        }
        if (options.on_progress)
            options.on_progress(runs);
        plan.mode = Mode::ParallelDelayed;
    }
}

} // namespace unravel::recorder
