// Drops what stayed private in a run, and puts names and lines on the rest. That is a second pass, except for a block
// in which all memory is known to be shared already.
#pragma once

#include "proto/preemptions.hpp"
#include "recorder/launcher/kept_events.hpp"
#include "recorder/launcher/raw_run.hpp"
#include "recorder/naming/evidence.hpp"
#include "recorder/naming/name_tables.hpp"

#include <deque>

namespace unravel::recorder {

class TraceBuilder {
public:
    /// Takes the next events, or else a finished frame. `tables` has every row that they refer to.
    using Sink =
        std::function<Result<>(const trace::Trace& tables, const trace::EventList& events, std::string_view frame)>;

    TraceBuilder(const RawRun& run, Symbolizer& symbolizer)
        : symbolizer_(symbolizer), symbols_(run, symbolizer), names_(symbols_, symbolizer, trace_),
          evidence_(symbols_) {}

    /// Spools raw events that will all be kept, in their final form. It changes them on the way.
    Result<> spool_finished(RawRun& run, trace::EventList& events);

    /// Returns the trace without its events, which go to `sink`.
    Result<trace::Trace> build(RawRun& run, trace::StandardInput input, const Sink& sink);

private:
    void describe(const RawRun& run, trace::StandardInput input);
    Result<> add(RawRun& run, const trace::EventList& raw_events, const Sink& sink);
    void study(const RawRun& run, const trace::EventList& raw_events, std::uint64_t position);
    Result<> flush(const Sink& sink);

    Symbolizer& symbolizer_;
    trace::Trace trace_;
    RunSymbols symbols_;
    NameTables names_;
    Evidence evidence_;
    KeptEvents kept_;
    std::deque<std::size_t> finished_sizes_; ///< Of the finished blocks that have yet to be written.
    trace::PreemptionCounter preemptions_{0};
    trace::EventList batch_;
    std::uint64_t finished_events_ = 0;
    bool is_over_ = false;
    trace::SiteId newest_studied_site_ = 0; ///< Sites are numbered as they first run.
    std::uint64_t studied_blocks_ = 0;
};

} // namespace unravel::recorder
