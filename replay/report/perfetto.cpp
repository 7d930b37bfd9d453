#include "replay/report/perfetto.hpp"

#include "proto/atomic_file.hpp"
#include "replay/attach/whereabouts.hpp"
#include "replay/explain/explanation.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/links.hpp"
#include "replay/inspect/variable_path.hpp"

#include <nlohmann/json.hpp>

namespace unravel::replay {

namespace {

class PerfettoWriter {
public:
    PerfettoWriter(const Trace& trace, EventIndex first, AtomicFile& file)
        : trace_(trace), first_(first), file_(file), lanes_(trace), links_(trace, lanes_) {}

    Result<> write(const recorder::Control& control) {
        text_ = "{\"displayTimeUnit\":\"ns\",\"traceEvents\":[\n";
        text_ += fmt::format(R"({{"ph":"M","pid":1,"tid":1,"name":"process_name","args":{{"name":{}}}}})",
                             quoted(command_of(trace_.program)));
        add_track("verdict");
        const Explanation explanation = explain(trace_);
        add_slice(tracks_, fmt::format("{}: {}", name_of(trace_.outcome.verdict), explanation.headline), "verdict",
                  first_, trace_.size());
        for (ThreadId thread = 0; thread < lanes_.size(); ++thread)
            add_thread(thread);
        for (EventIndex index = first_; index < trace_.size() && status_; ++index) {
            add_event(index);
            if (const auto source = links_.source_of(index);
                source && *source >= first_ && trace_.strand(*source) != trace_.strand(index))
                add_flow(trace::is_access(trace_.site(*source).kind) ? "value" : "synchronisation", *source, index);
            if (const char* reason = control.stop_reason())
                return fail("the export did not finish, because {}", reason);
        }
        if (const auto& pair = explanation.pair; pair && std::min(pair->first, pair->second) >= first_)
            add_flow("cause", std::min(pair->first, pair->second), std::max(pair->first, pair->second));
        return status_.and_then([&] { return file_.write(text_ + "\n]}\n"); });
    }

private:
    static std::string quoted(const std::string& text) {
        return nlohmann::json(text).dump(-1, ' ', true, nlohmann::json::error_handler_t::replace);
    }

    void add(const std::string& entry) {
        constexpr std::size_t batch = 1 << 20;
        text_ += ",\n" + entry;
        if (text_.size() >= batch)
            status_ = status_.and_then([&] { return file_.write(std::exchange(text_, {})); });
    }

    /// A track is a thread there. Its id is from 1, and sorts it.
    void add_track(const std::string& name) {
        add(fmt::format(R"({{"ph":"M","pid":1,"tid":{},"name":"thread_name","args":{{"name":{}}}}})", ++tracks_,
                        quoted(name)));
    }

    void add_slice(std::size_t track, const std::string& name, const char* category, EventIndex first, EventIndex end,
                   const std::string& more = "") {
        add(fmt::format(R"({{"ph":"X","pid":1,"tid":{},"ts":{},"dur":{},"cat":"{}","name":{}{}}})", track, first,
                        end - first, category, quoted(name), more));
    }

    /// Slices on one track must nest, and these overlap in any way, so each gets tracks of its own.
    void add_thread(ThreadId thread) {
        constexpr std::array activities{"wants", "inside", "holds", "blocked", "buffers"};
        add_track(thread_title(trace_, thread));
        event_tracks_.push_back(tracks_);
        for (std::size_t activity = 0; activity < activities.size(); ++activity) {
            for (const Track& track : lanes_[thread].tracks[activity]) {
                add_track(thread_label(thread) + " " + activities[activity]);
                for (const Span& span : track) {
                    const bool is_wait = static_cast<Activity>(activity) == Activity::Blocked;
                    if (span.last > first_)
                        add_slice(tracks_,
                                  is_wait ? "waits to " + purpose_of(trace_, span.last)
                                          : variable_name(trace_, span.first),
                                  activities[activity], std::max<EventIndex>(span.first, first_), span.last);
                }
            }
        }
    }

    void add_event(EventIndex index) {
        add_slice(event_tracks_[trace_.event(index).thread], label_of(trace_, index), kind_name(trace_.site(index)),
                  index, index + 1,
                  fmt::format(R"(,"args":{{"event":{},"text":{}}})", index, quoted(clause_of(trace_, index))));
    }

    /// Each end binds to the slice that encloses its time.
    void add_flow(const char* name, EventIndex from, EventIndex to) {
        ++flows_;
        for (const auto& [phase, index] : {std::pair(R"("s")", from), std::pair(R"("f","bp":"e")", to)})
            add(fmt::format(R"({{"ph":{},"pid":1,"tid":{},"ts":{}.5,"cat":"flow","name":"{}","id":{}}})", phase,
                            event_tracks_[trace_.event(index).thread], index, name, flows_));
    }

    const Trace& trace_;
    EventIndex first_;
    AtomicFile& file_;
    Lanes lanes_;
    Links links_;
    std::vector<std::size_t> event_tracks_;
    std::size_t tracks_ = 0;
    std::size_t flows_ = 0;
    std::string text_;
    Result<> status_;
};

} // namespace

Result<> export_to_perfetto(const Trace& trace, const std::filesystem::path& path, std::optional<std::uint64_t> last,
                            const recorder::Control& control) {
    auto file = AtomicFile::create(path);
    if (!file)
        return fail(file);
    return PerfettoWriter(trace, trace.size() - std::min(trace.size(), last.value_or(SIZE_MAX)), *file)
        .write(control)
        .and_then([&] { return file->commit(); });
}

} // namespace unravel::replay
