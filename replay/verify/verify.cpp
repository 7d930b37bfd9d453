#include "replay/verify/verify.hpp"

#include "replay/inspect/describe.hpp"
#include "replay/inspect/text.hpp"
#include "replay/inspect/value.hpp"
#include "replay/races/judge.hpp"
#include "replay/search/explore.hpp"
#include "replay/verify/witness.hpp"

#include <fmt/ranges.h>

namespace unravel::replay {
namespace {

using protocol::Halt;
using trace::Finding;

constexpr std::uint32_t first_fibers = 5;
constexpr std::uint32_t records_of_growth = 6;

/// What is kept of a search once its process is gone.
struct Searched {
    Halt halt = Halt::None;
    int system_call = 0;
    bool is_damaged = false;
    bool took_input = false;
    bool bounded_model = false;
    std::uint64_t unhooked_store_pc = 0; ///< Only from a program of the first release.
    protocol::RacingPair unseen;
    protocol::RacingPair tearing;
    std::uint64_t unwatched_pc = 0;
    bool left_out_orders = false;
    bool has_twins = false;
    trace::Findings findings; ///< As they would be if the search were complete.
    std::optional<Outcomes> outcomes;

    bool checks_races = false;
    bool bounded_races = false;
    std::vector<RaceWitness> races;

    std::optional<Witness> witness;
    Verdict cycle_verdict = Verdict::Unfinished; ///< If the witness has a cycle.
    std::optional<Witness> growth;
    std::uint64_t growing_address = 0;
    std::optional<ThreadId> restless_thread;
};

class Reader {
public:
    Reader(const VerifyOptions& options, const std::string& output, Searched& result)
        : options_(options), output_(output), result_(result) {}

    bool attend(protocol::Channel& channel, bool is_over) {
        protocol::SearchStatus& status = channel.search;
        result_.findings.states = status.progress;
        if (options_.on_progress && !is_over)
            options_.on_progress({status.progress, channel.extension().coverage.memory});
        result_.halt = status.halt;
        const bool is_readable = is_over ? result_.halt != Halt::None : status.pauses != status.resumptions;
        if (!is_readable || result_.witness)
            return true;
        const auto graph = graph_in(status, channel.graph);
        result_.is_damaged = !graph;
        if (graph && is_over) {
            note_races(*graph, channel);
            note_coverage(channel.extension().coverage);
            conclude(*graph, status);
        } else if (graph) {
            found(*graph, status, find_deadlock(*graph), Verdict::Deadlock);
        }
        status.resumptions = status.pauses.load();
        return graph && !result_.witness;
    }

private:
    bool found(const Graph& graph, const protocol::SearchStatus& status, const std::optional<Lasso>& lasso,
               Verdict verdict) {
        if (lasso) {
            result_.witness = Witness(graph, *lasso, status.steps_before_start);
            result_.cycle_verdict = verdict;
        }
        return lasso.has_value();
    }

    void note_races(const Graph& graph, protocol::Channel& channel) {
        const protocol::RaceSightings& sightings = channel.extension().races;
        result_.checks_races = sightings.is_checked;
        result_.bounded_races = sightings.is_bounded;
        result_.races = race_witnesses(graph, sightings, channel.search.steps_before_start);
    }

    void note_coverage(const protocol::Coverage& coverage) {
        result_.unseen = coverage.unseen;
        result_.tearing = coverage.tearing;
        result_.unwatched_pc = coverage.unwatched_pc;
        result_.left_out_orders = coverage.left_out_orders;
        result_.has_twins = coverage.has_twins;
    }

    void conclude(const Graph& graph, const protocol::SearchStatus& status) {
        result_.system_call = status.system_call;
        result_.took_input = status.took_input;
        result_.bounded_model = status.bounded_model;
        result_.unhooked_store_pc = status.unhooked_store_pc;
        const bool is_closed = result_.halt == Halt::Done;
        if (!is_closed && result_.halt != Halt::States && result_.halt != Halt::Memory) {
            const bool has_path = !graph.edges.empty() && graph.edges.back().target == Edge::to_trouble;
            found(graph, status,
                  Lasso{has_path ? path_through(graph, static_cast<std::uint32_t>(graph.edges.size() - 1)) : Path()},
                  Verdict::Unfinished);
            return;
        }
        if (!is_closed)
            note_growth(graph, status);

        trace::Findings& findings = result_.findings;
        findings.complete = is_closed;
        findings.mutual_exclusion =
            std::ranges::any_of(graph.moves, &protocol::Move::enters) ? Finding::Holds : Finding::NotApplicable;
        if (found(graph, status, find_deadlock(graph), Verdict::Deadlock))
            return;
        findings.deadlock = Finding::Holds;
        if (is_closed)
            result_.outcomes = graph.nodes.empty() ? Outcomes{{output_}} : find_outcomes(graph, output_);
        if (!options_.safety_only)
            judge_liveness(graph, status);
    }

    void judge_liveness(const Graph& graph, const protocol::SearchStatus& status) {
        trace::Findings& findings = result_.findings;
        if (requesters(graph) == 0) {
            findings.livelock = findings.starvation = findings.bypass = Finding::NotApplicable;
            return;
        }
        const auto bound = max_bypass(graph);
        findings.bypass = bound ? Finding::Holds : Finding::Broken;
        findings.max_bypass = bound.value_or(0);
        if (found(graph, status, find_livelock(graph), Verdict::Livelock))
            return;
        findings.livelock = Finding::Holds;
        if (!found(graph, status, find_starvation(graph), Verdict::Starvation))
            findings.starvation = Finding::Holds;
    }

    void note_growth(const Graph& graph, const protocol::SearchStatus& status) {
        constexpr std::uint64_t share_of_restless_thread = 50;
        const auto* const busiest = std::ranges::max_element(status.local_states);
        if (*busiest > result_.findings.states / share_of_restless_thread)
            result_.restless_thread = static_cast<ThreadId>(busiest - status.local_states.begin());
        // A counter that stopped early in the search is not why it did not end.
        if (status.growth.records < records_of_growth || status.growth.edge < graph.edges.size() / 4 ||
            status.growth.edge >= graph.edges.size())
            return;
        result_.growth = Witness(graph, {path_through(graph, status.growth.edge)}, status.steps_before_start);
        result_.growing_address = status.growth.address;
    }

    const VerifyOptions& options_;
    const std::string& output_;
    Searched& result_;
};

/// Runs up to the latest record, to learn the variable's name.
std::string what_grows(const Searched& searched, Launcher& launcher, const Control& control) {
    if (searched.growth) {
        const auto run = launcher.run_to_trace(
            {.script = searched.growth->script(0), .stop_after_script = true, .accesses = recorder::Accesses::All},
            control);
        const auto store = !run ? std::nullopt : find_before(run->size(), [&](EventIndex index) {
            return run->event(index).address == searched.growing_address && run->site(index).kind != Kind::Read;
        });
        if (store)
            return fmt::format("{} keeps growing, so the states may never close: it reached {} at {}. Give the loop a "
                               "fixed number of rounds",
                               variable_name(*run, *store), value_text(*run, *store), place_of(*run, *store));
    }
    if (searched.restless_thread)
        return fmt::format("the local variables of {} keep changing, as a counter in an endless loop does, so the "
                           "states may never close",
                           thread_label(*searched.restless_thread));
    return "";
}

std::string why_halted(const Searched& searched, const VerifyOptions& options, const Control& control) {
    switch (searched.halt) {
    case Halt::States:
        return fmt::format("the search reached its limit of {} (--max-states)", counted(options.max_states, "state"));
    case Halt::Memory:
        return fmt::format("the search reached its limit of {} MiB (--max-memory)", options.max_memory >> 20);
    case Halt::Fibers:
        return fmt::format("the program creates more than {} threads", protocol::max_verified_threads - 1);
    case Halt::SystemCall:
        return searched.system_call == 0
                   ? "the program uses a file descriptor while it has threads, which the search cannot undo"
                   : fmt::format("the program makes system call {} while it has threads, which the search cannot undo",
                                 searched.system_call);
    case Halt::Stall:
        return "a thread ran for seconds in code that unravel cannot see into";
    case Halt::OpenWorld:
        return "signal handlers, input or other processes can act on the program";
    case Halt::None:
        if (control.stop_reason() != nullptr)
            return control.stop_reason();
        [[fallthrough]];
    default:
        return searched.witness && searched.halt != Halt::Unsupported
                   ? "the search saw a failure that did not repeat in a run of its own"
                   : "the program does something that the search cannot follow";
    }
}

Result<std::optional<Trace>> confirm(const Searched& searched, Launcher& launcher, const Control& control) {
    if (!searched.witness)
        return std::nullopt;
    const Verdict verdict = searched.cycle_verdict;
    if (verdict == Verdict::Livelock || verdict == Verdict::Starvation)
        return run_cycle(*searched.witness, verdict, launcher, control);
    auto failure = run_to_failure(*searched.witness, launcher, control);
    if (failure && !*failure && verdict == Verdict::Deadlock)
        return run_cycle(*searched.witness, verdict, launcher, control);
    return failure;
}

std::vector<std::string> gaps_in_coverage(const Searched& searched, const recorder::BlindSpots& spots,
                                          const trace::Rules& rules) {
    const MemoryModel model = rules.memory_model;
    std::vector<std::string> gaps;
    if (rules.fail_on_race && searched.halt == Halt::Done && !searched.checks_races)
        gaps.emplace_back(
            "the program was built by an unravel that cannot check every state for data races; build it again");
    if (rules.fail_on_race && searched.bounded_races)
        gaps.emplace_back("there were more unordered accesses than the check for data races keeps track of");
    if (searched.took_input)
        gaps.emplace_back(
            "the program reads a clock, a random source or other input, and only one value of each was tried");
    if (searched.bounded_model)
        gaps.emplace_back(model == MemoryModel::Tso
                              ? "a store buffer was bounded, at 8 stores to one variable or 32 in all"
                              : "the history of an atomic was bounded, at 24 stores for each of 64 variables");
    if (spots.may_synchronise)
        gaps.emplace_back("threads may synchronise in code that unravel cannot see into");
    return gaps;
}

void add_unseen_code(const Searched& searched, Launcher& launcher, recorder::RawRun& run, Verification& result) {
    const auto place = [&](std::uint64_t pc) {
        run.frames.push_back({0, pc});
        return launcher.places_of(run).back();
    };
    if (searched.unhooked_store_pc != 0) {
        result.blind_spots.push_back("a store with no hook at " + place(searched.unhooked_store_pc));
        result.gaps.push_back(result.blind_spots.back() + " changes shared memory; build the program again");
    }
    if (searched.unseen.pc != 0) {
        result.blind_spots.push_back("an access with no hook at " + place(searched.unseen.pc));
        result.gaps.push_back(fmt::format("{} races with the access at {}; order the two with a lock or an atomic",
                                          result.blind_spots.back(), place(searched.unseen.other_pc)));
    }
    if (searched.tearing.pc != 0 && !result.failure)
        result.gaps.push_back(fmt::format("the copy at {} races with the access at {}, and a real copy can tear",
                                          place(searched.tearing.pc), place(searched.tearing.other_pc)));
    if (searched.unwatched_pc != 0) {
        result.blind_spots.push_back("the code at " + place(searched.unwatched_pc));
        result.gaps.push_back(result.blind_spots.back() + " makes more accesses with no hook than can be followed");
    }
}

std::vector<std::string> assumptions_of(const Searched& searched, const trace::Rules& rules) {
    constexpr std::array memories{"memory is sequentially consistent", "the processor is x86",
                                  "no load sees a store that depends on a later step of its own thread"};
    std::vector<std::string> assumptions{memories.at(static_cast<std::size_t>(rules.memory_model)),
                                         "the arguments, the addresses and the compiled code are these",
                                         "a call of a library is not interrupted"};
    if (!rules.spurious_wakeups)
        assumptions.emplace_back("no wake-up or exchange is spurious");
    if (!rules.fail_on_race)
        assumptions.emplace_back("a data race does no more than the code says");
    if (searched.has_twins)
        assumptions.emplace_back("threads that run the same code on equal data are interchangeable");
    if (!searched.checks_races)
        assumptions.emplace_back("nothing is used after its life, which a program from an older unravel cannot check");
    return assumptions;
}

void settle_findings(Verification& result) {
    trace::Findings& findings = result.findings;
    // With a race, the program may do what no schedule of the model does.
    const bool has_race = result.failure && result.failure->outcome.verdict == Verdict::Race;
    findings.complete = findings.complete && result.gaps.empty() && !has_race;
    for (Finding* finding :
         {&findings.mutual_exclusion, &findings.deadlock, &findings.livelock, &findings.starvation, &findings.bypass})
        if (!findings.complete && *finding != Finding::Broken)
            *finding = Finding::Unknown;
    result.verdict = result.failure      ? result.failure->outcome.verdict
                     : findings.complete ? Verdict::Ok
                                         : Verdict::Unfinished;
    for (const auto& [verdict, finding] :
         {std::pair(Verdict::MutualExclusion, &findings.mutual_exclusion),
          std::pair(Verdict::Deadlock, &findings.deadlock), std::pair(Verdict::Livelock, &findings.livelock),
          std::pair(Verdict::Starvation, &findings.starvation)})
        *finding = result.verdict == verdict ? Finding::Broken : *finding;
    if (result.failure)
        result.failure->outcome.findings = findings;
}

Result<recorder::RawRun> search(Launcher& launcher, const VerifyOptions& options, const Control& control,
                                Searched& searched) {
    for (std::uint32_t fibers = first_fibers;; fibers = protocol::max_verified_threads) {
        std::string output;
        Reader reader(options, output, searched = {});
        auto run = launcher.run(
            {.mode = Mode::Verify,
             .on_output = [&](int descriptor, std::string_view bytes) { output += descriptor == 1 ? bytes : ""; },
             .search = {.fibers = fibers,
                        .safety_only = options.safety_only,
                        .reduces = options.reduces,
                        .max_states = options.max_states,
                        .max_memory = options.max_memory},
             .attendant = [&](protocol::Channel& channel, bool is_over) { return reader.attend(channel, is_over); }},
            control);
        if (searched.is_damaged)
            return fail("the program wrote over unravel's search; look for a wild pointer with AddressSanitizer");
        if (!run || searched.halt != Halt::Fibers || fibers == protocol::max_verified_threads)
            return run;
    }
}

} // namespace

Result<Verification> verify(Launcher& launcher, const VerifyOptions& options, const Control& control) {
    trace::Rules rules = launcher.rules();
    rules.reuses_heap = rules.checks_frames = true;
    // What a race leads to says more than the race does, so a run goes on past it.
    rules.fail_on_race = false;
    Launcher reusing = under_rules(launcher, std::move(rules));
    Searched searched;
    auto run = search(reusing, options, control, searched);
    // The search is over, so its time limit must not throw away what it found.
    const Control last_runs{.interrupt = control.interrupt};
    auto failure =
        run ? confirm(searched, reusing,
                      searched.cycle_verdict != Verdict::Unfinished || searched.halt == Halt::Failure ? last_runs
                                                                                                      : control)
            : fail(run);
    if (failure && !*failure && launcher.rules().fail_on_race)
        failure = run_to_race(searched.races, reusing, last_runs);
    if (!failure)
        return fail(failure);

    recorder::BlindSpots spots = reusing.blind_spots_of(*run);
    Verification result{.findings = searched.findings,
                        .gaps = gaps_in_coverage(searched, spots, launcher.rules()),
                        .outcomes = std::move(searched.outcomes),
                        .failure = std::move(*failure),
                        .blind_spots = std::move(spots.places)};
    add_unseen_code(searched, reusing, *run, result);
    result.assumptions = assumptions_of(searched, launcher.rules());
    const bool hit_limit = searched.halt == Halt::States || searched.halt == Halt::Memory;
    if (hit_limit || (!result.failure && (searched.halt != Halt::Done || searched.witness)))
        result.gaps.insert(result.gaps.begin(), why_halted(searched, options, control));
    if (std::string growth = hit_limit ? what_grows(searched, reusing, last_runs) : ""; !growth.empty())
        result.gaps.push_back(std::move(growth));

    // With orders left out, some threads may hardly have been run by the time of a limit.
    if (!result.failure && (!hit_limit || searched.left_out_orders) && searched.halt != Halt::Done &&
        options.fallback_runs != 0 && control.stop_reason() == nullptr) {
        auto sample = explore(launcher, {.runs = options.fallback_runs, .seed = 1}, control);
        if (!sample)
            return fail(sample);
        if (trace::is_failure(sample->verdict))
            result.failure = std::move(sample->failure);
        else
            result.gaps.front() +=
                fmt::format(" (nothing failed in {} instead)", counted(sample->runs, "random schedule"));
    }
    if (!result.failure && options.lists_races) {
        auto races = list_races(searched.races, reusing, last_runs);
        if (!races)
            return fail(races);
        result.races = std::move(*races);
    }
    settle_findings(result);
    return result;
}

std::string progress_text(const VerifyProgress& progress, std::chrono::duration<double> elapsed) {
    std::string text = counted(progress.states, "state");
    if (elapsed.count() > 0)
        text += fmt::format(", {:.0f} a second", static_cast<double>(progress.states) / elapsed.count());
    return progress.memory != 0 ? fmt::format("{}, {} MiB", text, progress.memory >> 20) : text;
}

std::string assumptions_line(const Verification& verification) {
    return fmt::format("It assumes that {}.", fmt::join(verification.assumptions, "; "));
}

std::string summarise(const Verification& verification, MemoryModel model) {
    const std::string states = counted(verification.findings.states, "state");
    const std::string coverage =
        verification.findings.complete
            ? fmt::format("Nothing fails under {}. Every schedule was covered, in {}.", name_of(model), states)
            : fmt::format("Nothing failed in {}, but not every schedule was covered, because {}.", states,
                          fmt::join(verification.gaps, "; and "));
    return coverage + warning_about(verification.races, model);
}

} // namespace unravel::replay
