// The work that makes a new variant. All of it runs off the UI thread.
#pragma once

#include "gui/model/variant.hpp"
#include "gui/model/worker.hpp"
#include "replay/schedule/drive.hpp"
#include "replay/search/prober.hpp"
#include "replay/search/search.hpp"

namespace unravel::gui {

/// What "Record a program" asks for.
struct Recipe {
    std::filesystem::path program; ///< An executable, or one source file.
    std::vector<std::string> arguments;
    replay::Method method = replay::Method::Explore;
    trace::MemoryModel memory_model = trace::MemoryModel::Sc;
};

/// Compiles the program first, if it is a source file.
Result<replay::SearchRequest> request_for(const Recipe& recipe, const Worker::Link& link);

/// Reports its progress through the link.
Result<replay::SearchOutcome> run_search(replay::SearchRequest request, const Worker::Link& link);
Result<Variant> searched(replay::SearchRequest request, const Worker::Link& link);
Result<Variant> reordered(const Run& run, const replay::Move& move, recorder::Launcher& launcher,
                          const Worker::Link& link);
Result<Variant> previewed(const Run& run, const replay::Move& move);
Result<Variant> driven(const Run& run, const replay::Option& option, recorder::Launcher& launcher,
                       const Worker::Link& link);

/// The reduced run, and then its passing twin if it has one.
Result<std::vector<Variant>> bisected(const Run& run, recorder::Launcher& launcher, const Worker::Link& link,
                                      const replay::Prober::ProgressSink& on_probe);

/// Each run's side. The caller fills in their places in the history.
std::pair<Comparison, Comparison> compared(const Run& first, const Run& second);

} // namespace unravel::gui
