// The JSON form of the Trace Event Format, which Perfetto's viewer opens.
#pragma once

#include "proto/result.hpp"
#include "recorder/launcher/run_plan.hpp"
#include "replay/vocabulary.hpp"

#include <filesystem>

namespace unravel::replay {

/// A trace has an order and no times, so event i is at i microseconds. Only the `last` events are written, if given.
Result<> export_to_perfetto(const Trace& trace, const std::filesystem::path& path,
                            std::optional<std::uint64_t> last = {}, const recorder::Control& control = {});

} // namespace unravel::replay
