#include "recorder/launcher/launcher.hpp"

#include "recorder/launcher/capture.hpp"
#include "recorder/launcher/child.hpp"
#include "recorder/launcher/outside_facts.hpp"
#include "recorder/launcher/run_modules.hpp"
#include "recorder/launcher/shared_channel.hpp"
#include "recorder/launcher/trace_builder.hpp"
#include "recorder/symbols/blind_spots.hpp"
#include "recorder/symbols/run_symbols.hpp"

#include <cstring>
#include <sys/resource.h>
#include <sys/wait.h>

namespace unravel::recorder {
namespace {

using protocol::Limit;
using trace::Verdict;

template <class Clock>
std::int64_t nanoseconds_on() {
    return std::chrono::nanoseconds(Clock::now().time_since_epoch()).count();
}

void start_clocks(trace::Program& program) {
    program.realtime_start_ns = nanoseconds_on<std::chrono::system_clock>();
    program.monotonic_start_ns = nanoseconds_on<std::chrono::steady_clock>();
}

template <std::size_t size>
std::string text_of(const std::array<char, size>& characters) {
    return {characters.data(), ::strnlen(characters.data(), size)};
}

bool lacks_address_space(const protocol::Channel& channel, const RunPlan& plan, const RawRun& run) {
    if (rlimit limit{}; ::getrlimit(RLIMIT_AS, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY)
        return false;
    // If the loader is what failed, it says why.
    const bool could_not_start = channel.slots_used < std::max(plan.search.fibers, 1U) && run.standard_error.empty();
    return could_not_start || channel.ending.limit == Limit::Memory;
}

std::string describe(const protocol::Ending& ending, const RunPlan& plan) {
    switch (ending.limit) {
    case Limit::ScriptEnded:
        return "the schedule ends here";
    case Limit::Steps:
        return fmt::format("the program was still running after {} steps", plan.max_steps);
    case Limit::Threads:
        return fmt::format("the program has more threads at once than the system, or unravel ({}), allows",
                           protocol::max_slots);
    case Limit::Memory:
        return "unravel could not map memory in the program";
    case Limit::BlindWait:
        return "no thread can run, and one waits in code that unravel cannot see into";
    case Limit::OutsideWait:
        return "no thread can run until input, a signal or another process wakes one";
    case Limit::Exec:
        return "the program replaced itself with exec, and unravel cannot follow what runs after that";
    case Limit::Unrecorded:
        return "the program needs input from outside that was never recorded: " + text_of(ending.assertion);
    default:
        return "";
    }
}

void take_ending(protocol::Channel& channel, int status, const RunPlan& plan, RawRun& run) {
    const protocol::Ending& ending = channel.ending;
    trace::Outcome& outcome = run.outcome;
    if (ending.written && ending.verdict <= Verdict::Deadlock) {
        outcome.verdict = ending.verdict;
        outcome.code = ending.code;
        run.limit = ending.limit;
        outcome.message = ending.limit != Limit::None ? describe(ending, plan) : text_of(ending.assertion);
    } else if (WIFSIGNALED(status)) {
        outcome.verdict = Verdict::Crash;
        outcome.code = WTERMSIG(status);
    } else if (WEXITSTATUS(status) == 0 && channel.extension().execs != 0) {
        outcome.verdict = Verdict::Unfinished;
        run.limit = Limit::Exec;
        outcome.message = describe({.limit = Limit::Exec}, plan);
    } else {
        outcome.code = WEXITSTATUS(status);
        outcome.verdict = outcome.code == 0 ? Verdict::Ok : Verdict::ExitStatus;
    }
}

/// Keeps up with the program until it ends or must be stopped. Returns the reason if `control` stopped it.
const char* attend(Child& child, protocol::Channel& channel, InputFeed& feed, LogMerger& merger, Capture& capture,
                   const Attendant& attendant, const Control& control) {
    using namespace std::chrono_literals;
    constexpr std::size_t busy_threshold = protocol::Ring::capacity / 8;
    const Child::OutputSink sink = [&](int descriptor, std::string_view bytes) {
        capture.add_output(descriptor, bytes);
    };
    for (bool busy = false;;) {
        const bool ended = child.poll(busy ? 0us : attendant ? 2000us : 500us, sink);
        // Ctrl-C reaches the program too, and must not be taken for its crash.
        const char* reason = control.stop_reason();
        if (ended)
            return WIFSIGNALED(child.status()) ? reason : nullptr;
        if (!feed.pump(channel.wants_input))
            reason = "standard input is larger than a trace can hold";
        if (attendant && reason == nullptr && !attendant(channel, false))
            reason = "it was stopped";
        busy = merger.drain() >= busy_threshold;
        if (reason != nullptr || merger.sink_is_full() || capture.reached_size_limit()) {
            child.kill();
            child.poll(0us, sink);
            return reason;
        }
    }
}

} // namespace

Launcher::Launcher(trace::Program program, Judge judge)
    : program_(std::move(program)), judge_(std::move(judge)),
      input_(std::make_shared<InputSource>(std::exchange(program_.input, {}))) {
    if (program_.realtime_start_ns == 0)
        start_clocks(program_);
}

void Launcher::inherit_sources(const trace::Trace& origin) {
    for (const trace::Source& source : origin.sources)
        symbolizer_->provide_source(origin.strings[source.path], source.text);
}

void Launcher::run_from(std::shared_ptr<const TemporaryFolder> folder, const trace::Program& original) {
    folder_ = std::move(folder);
    original_ = std::make_shared<const trace::Program>(
        trace::Program{.path = original.path, .directory = original.directory, .libraries = original.libraries});
}

Child::Setting Launcher::setting_for(const RunPlan& plan) const {
    Child::Setting setting{.has_own_group = plan.breakpoint.is_set};
    // The loader would otherwise bind a library's calls again after each return to a snapshot.
    if (plan.search.fibers != 0)
        setting.environment.emplace_back("LD_BIND_NOW=1");
    // OpenMP's threads spin for a while before they sleep, which is only a waste where they take turns.
    for (const char* no_spinning : {"GOMP_SPINCOUNT=0", "KMP_BLOCKTIME=0"})
        setting.environment.emplace_back(no_spinning);
    if (const char* others = std::getenv("LD_LIBRARY_PATH"); folder_)
        setting.environment.push_back("LD_LIBRARY_PATH=" + folder_->path().string() +
                                      (others != nullptr && *others != '\0' ? std::string(":") + others : ""));
    return setting;
}

Result<RawRun> Launcher::run(const RunPlan& plan, const Control& control) const {
    RawRun run;
    run.program = program_;
    run.accesses = accesses_of(plan, program_.rules);
    run.set_mode(plan.mode);
    if (protocol::is_recording(plan.mode))
        start_clocks(run.program);
    if (plan.origin != nullptr) {
        run.program.outside = plan.origin->outside;
        run.program.process_id = plan.origin->process_id;
        run.program.realtime_start_ns = plan.origin->realtime_start_ns;
        run.program.monotonic_start_ns = plan.origin->monotonic_start_ns;
    }
    // A run that touches no file needs no stage, so the runtime is left to complain if there is none.
    const bool is_sealed = run.program.outside.can_stand_in();
    const auto stage = is_sealed ? TemporaryFolder::create() : tl::unexpected(Error{});
    const auto shared =
        SharedChannel::create(plan, run.program, amendments_,
                              {folder_ ? folder_->path() : "", stage ? stage->path() : ""}, code_answers_->all());
    if (!shared)
        return fail(shared);
    auto feed = InputFeed::open(*input_);
    if (!feed)
        return fail(feed);
    protocol::Channel& channel = shared->get();
    const CodeService code_service(channel.extension().code_query, *code_answers_, [&](std::uint32_t first_module) {
        const std::vector<RawModule> modules = modules_of(channel, program_);
        ForeignCodeCache& foreign = symbolizer_->foreign_code();
        const bool has_atomics = foreign.has_unseen_atomics(modules);
        channel.extension().has_blind_spots = has_atomics || std::ranges::any_of(modules, [&](const RawModule& module) {
                                                  return foreign.is_blind_spot(module, modules);
                                              });
        // The runtime has yet to look at its mode, and has logged nothing.
        if (plan.may_turn_serial && channel.slots_used == 0 && has_atomics) {
            channel.plan.mode = Mode::Serial;
            channel.plan.skips_private = false;
        }
        offer_patch(modules, first_module, program_.rules.memory_model, foreign, channel.extension().patch);
    });
    Child::Setting setting = setting_for(plan);
    setting.input = feed->descriptor();
    setting.channel = shared->descriptor();
    auto child = Child::start(run.program, std::move(setting));
    if (!child)
        return fail(child);
    if (run.program.process_id == 0)
        run.program.process_id = child->id();

    channel.process_id = child->id();
    run.original = original_;
    const Capture::Finisher finish_block = [&](trace::EventList& events) {
        run.modules = modules_of(channel, run.program);
        if (!run.builder)
            run.builder = std::make_shared<TraceBuilder>(run, *symbolizer_);
        return run.builder->spool_finished(run, events);
    };
    Capture capture(run, plan, channel.plan, plan.streams ? finish_block : nullptr);
    LogMerger merger(channel, capture);
    const char* stop_reason = attend(*child, channel, *feed, merger, capture, plan.attendant, control);
    merger.finish();
    if (const std::string check = text_of(channel.extension().failed_check); !check.empty())
        return fail("a check failed in unravel's runtime, which is a fault in unravel and not in {}: {}", program_.path,
                    check.substr(check.rfind('/', check.find(": ")) + 1));
    if (plan.attendant)
        plan.attendant(channel, true);
    if (capture.error())
        return tl::unexpected(*capture.error());
    run.lacks_address_space = stop_reason == nullptr && lacks_address_space(channel, plan, run);
    // A search on snapshots needs the most, and whoever asked for it may be able to do without.
    if (run.lacks_address_space && plan.search.fibers == 0)
        return fail("cannot run {}: {}", program_.path, lack_of_address_space);
    if (channel.slots_used == 0 && !run.lacks_address_space && stop_reason == nullptr && !channel.ending.written)
        return fail("{} ended before it reached main: {}", program_.path,
                    run.standard_error.substr(0, run.standard_error.find('\n')));

    if (capture.reached_size_limit())
        run.outcome.message = "the trace reached its size limit";
    else if (merger.sink_is_full() || stop_reason != nullptr)
        run.outcome.message = stop_reason != nullptr ? stop_reason : "it was stopped";
    else
        take_ending(channel, child->status(), plan, run);

    run.input = feed->share(channel.wants_input);
    run.was_contested = channel.extension().was_contested;
    run.took_signal = channel.took_signal;
    run.met_stall_limit = channel.extension().stall.has_mattered;
    run.exceeded_stall_limit = channel.extension().stall.was_exceeded;
    run.could_be_signalled = channel.extension().could_be_signalled;
    if (!is_sealed)
        run.program.outside = collect_facts(channel);
    // With the real outside, a program is shown its real ids. One of the first release is shown the recorded ones.
    if (!is_sealed && run.program.outside.facts)
        run.program.process_id = channel.process_id;
    run.modules = modules_of(channel, run.program);
    run.program.default_suppressions = text_of(channel.extension().default_suppressions);
    return run;
}

Result<trace::Trace> Launcher::to_trace(RawRun& run) {
    trace::EventList all;
    all.reserve(run.spool.events() + run.recent.items.size());
    auto built = TraceBuilder(run, *symbolizer_)
                     .build(run, input_->copy_of(run.input),
                            [&](const trace::Trace&, const trace::EventList& events, std::string_view) {
                                for (const trace::Event& event : events.items)
                                    all.add(event, events.wide_value(event));
                                return Result<>();
                            });
    if (built)
        built->events = std::move(all);
    if (built && judge_)
        judge_(*built);
    return built;
}

Result<trace::Trace> Launcher::run_to_trace(const RunPlan& plan, const Control& control) {
    auto raw = run(plan, control);
    return raw ? to_trace(*raw) : fail(raw);
}

BlindSpots Launcher::blind_spots_of(const RawRun& run) {
    return find_blind_spots(run, *symbolizer_);
}

std::vector<std::string> Launcher::places_of(const RawRun& run) {
    RunSymbols names(run, *symbolizer_);
    std::vector<std::string> places;
    for (std::uint32_t frame = 0; frame < run.frames.size(); ++frame)
        places.push_back(names.place(frame));
    return places;
}

Launcher Launcher::with_rules(trace::Rules rules) const {
    Launcher copy = *this;
    copy.program_.rules = std::move(rules);
    return copy;
}

Result<trace::Trace> Launcher::write_trace(RawRun& run, trace::Writer& writer) {
    const auto builder = run.builder ? run.builder : std::make_shared<TraceBuilder>(run, *symbolizer_);
    auto built =
        builder->build(run, input_->copy_of(run.input),
                       [&](const trace::Trace& tables, const trace::EventList& events, std::string_view frame) {
                           return frame.empty() ? writer.append(tables, events) : writer.append_frame(tables, frame);
                       });
    if (!built)
        return built;
    const auto finished = writer.finish(*built);
    return finished ? std::move(built) : fail(finished);
}

} // namespace unravel::recorder
