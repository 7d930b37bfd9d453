#include "recorder/launcher/trace_builder.hpp"

#include "proto/preemptions.hpp"
#include "proto/reader.hpp"
#include "recorder/launcher/executable.hpp"
#include "recorder/symbols/blind_spots.hpp"
#include "recorder/symbols/module_symbols.hpp"
#include "recorder/symbols/name_tables.hpp"

namespace unravel::recorder {
namespace {

void name_original_files(const trace::Program& original, trace::Program& program) {
    program.path = original.path;
    program.directory = original.directory;
    for (trace::Library& library : program.libraries)
        if (const auto same = std::ranges::find(original.libraries, library.hash, &trace::Library::hash);
            same != original.libraries.end())
            library = *same;
}

class Builder {
public:
    Builder(RawRun& run, trace::StandardInput input, Symbolizer& symbolizer, const EventSink& sink)
        : run_(run), sink_(sink), names_(run, symbolizer, trace_), preemptions_(run.threads.size()) {
        trace_.program = run.program;
        trace_.program.input = std::move(input);
        trace_.outcome = run.outcome;
        trace_.standard_output = run.standard_output;
        trace_.standard_error = run.standard_error;
        for (const RawThread& raw : run.threads) {
            trace::Thread thread = raw.thread;
            thread.name = names_.string(raw.name);
            thread.entry = trace_.threads.empty() ? names_.string("main") : names_.entry_function(raw);
            trace_.threads.push_back(std::move(thread));
        }
        trace_.program.libraries.clear();
        for (const RawModule& module : std::span(run.modules).subspan(1)) {
            if (!module.instrumented)
                continue;
            std::string& hash = symbolizer.module(module.path).hash;
            if (hash.empty())
                hash = hash_of(trace::read_file(module.path).value_or(""));
            trace_.program.libraries.push_back({module.path, hash});
        }
        if (run.original)
            name_original_files(*run.original, trace_.program);
        BlindSpots spots = find_blind_spots(run, symbolizer);
        trace_.outcome.blind_spots = std::move(spots.places);
        trace_.outcome.hidden_synchronisation = spots.may_synchronise;
        if (trace_.program.input.form == trace::StandardInput::Form::Omitted)
            trace_.outcome.blind_spots.emplace_back(
                "standard input, a file too large to store; give the replay the same one");
    }

    Result<> add(const trace::EventList& raw_events) {
        for (const trace::Event& raw : raw_events.items) {
            if (!is_kept(raw)) {
                if (raw.then_waits)
                    note_wait(batch_.items, trace_.sites, raw.thread);
                continue;
            }
            // Only now is the previous event final.
            if (batch_.items.size() == batch_size || batch_.wide_data.size() >= batch_size * sizeof(trace::Event))
                if (auto flushed = flush(); !flushed)
                    return flushed;
            trace::Event event = raw;
            event.site = names_.site(raw.site);
            event.object = names_.object(raw);
            batch_.add(event, raw_events.wide_value(raw));
        }
        return {};
    }

    Result<trace::Trace> finish() {
        if (auto flushed = flush(); !flushed)
            return fail(flushed);
        trace_.outcome.preemptions = preemptions_.count();
        return std::move(trace_);
    }

private:
    static constexpr std::size_t batch_size = 65536;

    bool is_kept(const trace::Event& event) {
        const trace::Site& site = run_.sites[event.site];
        return !trace::may_be_private(site.kind) || run_.accesses == Accesses::All ||
               run_.ownership.is_shared(event.address, site.size);
    }

    Result<> flush() {
        for (const trace::Event& event : batch_.items)
            preemptions_.add(event, trace_.sites[event.site]);
        trace_.outcome.events += batch_.items.size();
        Result<> status = sink_(trace_, batch_);
        batch_.clear();
        return status;
    }

    RawRun& run_;
    const EventSink& sink_;
    trace::Trace trace_;
    NameTables names_;
    trace::PreemptionCounter preemptions_;
    trace::EventList batch_;
};

} // namespace

Result<trace::Trace> build_trace(RawRun& run, trace::StandardInput input, Symbolizer& symbolizer,
                                 const EventSink& sink) {
    Builder builder(run, std::move(input), symbolizer, sink);
    return run.spool.read_all([&](const trace::EventList& events) { return builder.add(events); })
        .and_then([&] { return builder.add(run.recent); })
        .and_then([&] { return builder.finish(); });
}

} // namespace unravel::recorder
