#include "recorder/launcher/trace_builder.hpp"

#include "recorder/symbols/name_tables.hpp"

namespace unravel::recorder {
namespace {

using trace::Kind;

/// A preemption is a switch away from a thread that could have made progress.
class PreemptionCounter {
public:
    explicit PreemptionCounter(std::size_t threads) : count_at_last_event_(threads) {}

    void add(const trace::Event& event, const trace::Site& site) {
        // Once a thread is bound to fail, no later switch matters.
        if (site.kind == Kind::Assert || site.kind == Kind::Crash || (site.kind == Kind::Exit && event.value != 0))
            count_ = count_at_last_event_[event.thread];
        else if (could_go_on_ && event.thread != thread_ && site.attempt != trace::Attempt::Blocked)
            ++count_;
        count_at_last_event_[event.thread] = count_;
        thread_ = event.thread;
        could_go_on_ = !event.then_waits && site.kind != Kind::Finish;
    }

    std::uint64_t count() const { return count_; }

private:
    std::vector<std::uint64_t> count_at_last_event_;
    std::uint64_t count_ = 0;
    trace::ThreadId thread_ = 0;
    bool could_go_on_ = false;
};

class Builder {
public:
    Builder(RawRun& run, Symbolizer& symbolizer, const EventSink& sink)
        : run_(run), sink_(sink), names_(run, symbolizer, trace_), preemptions_(run.threads.size()) {
        trace_.program = run.program;
        trace_.outcome = run.outcome;
        trace_.standard_output = run.standard_output;
        trace_.standard_error = run.standard_error;
        for (const RawThread& raw : run.threads) {
            trace::Thread thread = raw.thread;
            thread.name = names_.string(raw.name);
            thread.entry = trace_.threads.empty() ? names_.string("main") : names_.entry_function(raw);
            trace_.threads.push_back(std::move(thread));
        }
        for (const std::uint32_t frame : run.blind_waits)
            trace_.outcome.blind_spots.push_back("a wait in uninstrumented code after " + names_.place(frame));
    }

    Result<> add(const trace::EventList& raw_events) {
        for (const trace::Event& raw : raw_events.items) {
            if (!is_kept(raw)) {
                if (raw.then_waits && !batch_.items.empty() && batch_.items.back().thread == raw.thread)
                    batch_.items.back().then_waits = true;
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
        return !trace::is_access(site.kind) || run_.accesses == Accesses::All ||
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
    PreemptionCounter preemptions_;
    trace::EventList batch_;
};

} // namespace

Result<trace::Trace> build_trace(RawRun& run, Symbolizer& symbolizer, const EventSink& sink) {
    Builder builder(run, symbolizer, sink);
    return run.spool.read_all([&](const trace::EventList& events) { return builder.add(events); })
        .and_then([&] { return builder.add(run.recent); })
        .and_then([&] { return builder.finish(); });
}

} // namespace unravel::recorder
