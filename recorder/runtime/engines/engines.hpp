#pragma once

#include "recorder/runtime/thread/engine.hpp"

namespace unravel::runtime {

/// Lets threads run at once.
Engine& parallel_engine();
/// Runs one thread at a time, as a chooser directs.
Engine& controlled_engine();

} // namespace unravel::runtime
