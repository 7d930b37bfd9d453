#include "recorder/launcher/trace_builder.hpp"

#include "proto/block_codec.hpp"
#include "proto/frames.hpp"
#include "proto/reader.hpp"
#include "recorder/launcher/file_hash.hpp"
#include "recorder/launcher/outside_facts.hpp"
#include "recorder/naming/regions.hpp"
#include "recorder/symbols/blind_spots.hpp"

namespace unravel::recorder {

namespace {

void name_original_files(const trace::Program& original, trace::Program& program) {
    program.path = original.path;
    program.directory = original.directory;
    for (trace::Library& library : program.libraries)
        if (const auto same = std::ranges::find(original.libraries, library.hash, &trace::Library::hash);
            same != original.libraries.end())
            library.path = same->path;
}

} // namespace

Result<> TraceBuilder::spool_finished(RawRun& run, trace::EventList& events) {
    symbols_.follow(run);
    names_.follow_run();
    study(run, events, run.events_before_recent);
    finished_sizes_.push_back(events.items.size());
    // Counting preemptions needs only the events beside a switch, and those that end a run.
    trace::EventList outline;
    std::vector<trace::Event>& items = events.items;
    for (std::size_t index = 0; index < items.size(); ++index) {
        trace::Event& event = items[index];
        const bool ends_run = trace::ends_run(run.sites[event.site].kind);
        event.object = names_.object(event);
        event.site = names_.site(event.site);
        if (ends_run || index == 0 || index + 1 == items.size() || items[index - 1].thread != event.thread ||
            items[index + 1].thread != event.thread)
            outline.add(event);
    }
    finished_events_ += items.size();
    return trace::compress_frame(trace::encode_block(items, events)).and_then([&](const std::string& frame) {
        return run.spool.add(outline, frame);
    });
}

Result<trace::Trace> TraceBuilder::build(RawRun& run, trace::StandardInput input, const Sink& sink) {
    symbols_.follow(run);
    names_.follow_run();
    // This pass goes back to the start, for the blocks that could not be finished at once.
    is_over_ = true;
    newest_studied_site_ = 0;
    studied_blocks_ = 0;
    names_.name_heap_blocks();
    describe(run, std::move(input));
    preemptions_ = trace::PreemptionCounter(run.threads.size());
    trace_.outcome.events = finished_events_;
    const auto take = [&](const trace::EventList& events, std::string_view frame) {
        if (frame.empty())
            return add(run, events, sink);
        kept_.add(true, finished_sizes_.front());
        finished_sizes_.pop_front();
        return flush(sink).and_then([&] {
            for (const trace::Event& event : events.items)
                preemptions_.add(event, trace_.sites[event.site]);
            return sink(trace_, {}, frame);
        });
    };
    return run.spool.read_all(take)
        .and_then([&] { return add(run, run.recent, sink); })
        .and_then([&] {
            add_regions_and_pointees(
                evidence_, symbols_, run.ownership, [&](std::uint64_t position) { return kept_.kept_before(position); },
                names_, trace_);
            return flush(sink);
        })
        .map([&] {
            trace_.outcome.preemptions = preemptions_.count();
            return std::move(trace_);
        });
}

void TraceBuilder::describe(const RawRun& run, trace::StandardInput input) {
    trace_.program = run.program;
    trace_.program.input = std::move(input);
    trace_.outcome = run.outcome;
    trace_.standard_output = run.standard_output;
    trace_.standard_error = run.standard_error;
    for (const RawThread& raw : run.threads) {
        trace::Thread thread = raw.thread;
        thread.name = names_.string(raw.name);
        thread.entry = trace_.threads.empty() ? names_.string("main") : names_.string(symbols_.entry_function(raw));
        trace_.threads.push_back(std::move(thread));
    }
    trace_.program.libraries.clear();
    for (const RawModule& module : std::span(run.modules).subspan(1)) {
        if (!module.instrumented)
            continue;
        std::optional<trace::Library>& library = symbolizer_.module(module.path).description;
        if (!library)
            library = describe_file(module.path, trace::read_file(module.path).value_or(""));
        trace_.program.libraries.push_back(*library);
    }
    if (run.original)
        name_original_files(*run.original, trace_.program);
    BlindSpots spots = find_blind_spots(run, symbolizer_);
    trace_.outcome.blind_spots = std::move(spots.places);
    std::ranges::move(gaps_in(run.program.outside), std::back_inserter(trace_.outcome.blind_spots));
    trace_.outcome.hidden_synchronisation = spots.may_synchronise;
    trace_.outcome.waited_unseen = !run.blind_waits.empty();
    if (trace_.program.input.form == trace::StandardInput::Form::Omitted)
        trace_.outcome.blind_spots.emplace_back(
            "standard input, a file too large to store; give the replay the same one");
}

void TraceBuilder::study(const RawRun& run, const trace::EventList& raw_events, std::uint64_t position) {
    // Most of a long run goes unstudied, or naming would take as long as running. Code that runs for the first
    // time is what sets objects up, and the end is what gets explained. Of the rest a sample will do.
    constexpr std::uint64_t sampling_period = 64;
    // Studying an event costs about as much as recording it, so these keep that to a few percent of a long run.
    // A run under the scheduler is slower anyway, and is the kind that gets read closely.
    const std::uint64_t free_blocks = run.program.parallel ? 16 : 64;
    constexpr std::uint64_t least_period = 24;
    const std::uint64_t block = position / events_per_block;
    trace::SiteId newest = 0;
    for (const trace::Event& event : raw_events.items)
        newest = std::max(newest, event.site);
    const bool is_due = newest > newest_studied_site_ || block % sampling_period == 0;
    const bool is_last = is_over_ && position + free_blocks / 8 * events_per_block >= run.events();
    if (block >= free_blocks / 2 && !is_last && (!is_due || studied_blocks_ > free_blocks + block / least_period))
        return;
    newest_studied_site_ = std::max(newest_studied_site_, newest);
    ++studied_blocks_;
    evidence_.add(raw_events, position);
}

Result<> TraceBuilder::add(RawRun& run, const trace::EventList& raw_events, const Sink& sink) {
    study(run, raw_events, kept_.size());
    // Code with no hooks runs as part of the step before it, so there it matters between which two private steps a
    // switch came.
    const bool keeps_switches = trace_.outcome.hidden_synchronisation || run.program.serial;
    for (const trace::Event& raw : raw_events.items) {
        const trace::Site& site = run.sites[raw.site];
        const bool is_private = trace::may_be_private(site.kind) && run.accesses != Accesses::All &&
                                !run.ownership.is_shared(raw.address, site.size);
        const bool marks_switch =
            is_private && keeps_switches && std::ranges::binary_search(run.beside_switches, kept_.size());
        kept_.add(!is_private || marks_switch);
        if (is_private && !marks_switch) {
            if (raw.then_waits)
                note_wait(batch_.items, trace_.sites, raw.thread);
            continue;
        }
        // Only now is the previous event final.
        if (batch_.items.size() == events_per_block ||
            batch_.wide_data.size() >= events_per_block * sizeof(trace::Event))
            if (auto flushed = flush(sink); !flushed)
                return flushed;
        batch_.add(raw, raw_events.wide_value(raw));
        batch_.items.back().site = marks_switch ? names_.site_at_switch(raw.site) : names_.site(raw.site);
        batch_.items.back().object = names_.object(raw);
    }
    return {};
}

Result<> TraceBuilder::flush(const Sink& sink) {
    for (const trace::Event& event : batch_.items)
        preemptions_.add(event, trace_.sites[event.site]);
    trace_.outcome.events += batch_.items.size();
    Result<> status = sink(trace_, batch_, {});
    batch_.clear();
    return status;
}

} // namespace unravel::recorder
