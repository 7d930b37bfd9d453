#include "replay/verify/searched.hpp"

#include <algorithm>

namespace unravel::replay {
namespace {

using protocol::Halt;
using trace::Finding;

constexpr std::uint32_t first_fibers = 5;
constexpr std::uint32_t records_of_growth = 6;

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
        result_.calls_exec = channel.extension().execs != 0;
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

} // namespace

Result<recorder::RawRun> search_states(Launcher& launcher, const VerifyOptions& options, bool limits_stalls,
                                       const Control& control, Searched& searched) {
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
             .search_limits_stalls = limits_stalls,
             .attendant = [&](protocol::Channel& channel, bool is_over) { return reader.attend(channel, is_over); }},
            control);
        if (run && run->lacks_address_space)
            searched = {.lacks_address_space = true, .findings = {.states = searched.findings.states}};
        if (searched.is_damaged)
            return fail("the program wrote over unravel's search; look for a wild pointer with AddressSanitizer");
        if (!run || searched.halt != Halt::Fibers || fibers == protocol::max_verified_threads)
            return run;
    }
}

} // namespace unravel::replay
