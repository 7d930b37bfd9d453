#pragma once

#include "recorder/naming/evidence.hpp"
#include "recorder/naming/name_tables.hpp"

#include <functional>

namespace unravel::recorder {

/// From a count of the run's events to how many of those the trace kept.
using KeptCount = std::function<trace::EventIndex(std::uint64_t position)>;

/// Fills the trace's regions and pointees. Call it last, when the trace has every object that its events use.
void add_regions_and_pointees(const Evidence& evidence, RunSymbols& symbols, Ownership& ownership,
                              const KeptCount& kept, NameTables& tables, trace::Trace& trace);

} // namespace unravel::recorder
