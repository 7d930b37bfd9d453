#include "gui/model/run.hpp"

#include "replay/explain/diff.hpp"
#include "replay/explain/race_text.hpp"

#include <algorithm>
#include <future>

namespace unravel::gui {

constexpr std::size_t most_events_to_analyse_at_once = 100'000;
constexpr std::size_t most_races_listed = 1000;

Run::Run(trace::Trace from) : trace(std::move(from)) {
    auto beside = std::async(std::launch::async, [this] {
        explanation = replay::explain(trace);
        loops = replay::find_loops(trace);
    });
    lanes = std::make_unique<const replay::Lanes>(trace);
    beside.get();
    if (trace.size() <= most_events_to_analyse_at_once) {
        details = work_out_details();
        races = work_out_races(nullptr);
    }
}

std::shared_ptr<const Details> Run::work_out_details() const {
    std::vector<EventIndex> targets;
    if (trace.size() > 0)
        targets.push_back(trace.size() - 1);
    if (explanation.pair)
        targets.insert(targets.end(), {explanation.pair->first, explanation.pair->second});
    for (const replay::Sentence& sentence : explanation.reasons)
        targets.insert(targets.end(), sentence.events.begin(), sentence.events.end());
    replay::Links links(trace, *lanes);
    std::vector<bool> dependencies = replay::dependencies_of(trace, links, targets);
    return std::make_shared<const Details>(
        Details{std::move(links), replay::VariableHistory(trace), std::move(dependencies)});
}

std::shared_ptr<const Races> Run::work_out_races(const std::atomic<bool>* interrupt) const {
    auto found = std::make_shared<Races>();
    found->list = replay::find_races(trace, most_races_listed, interrupt);
    found->explained = replay::take_explained_races(trace, explanation, found->list).size();
    replay::put_telling_races_first(trace, explanation, found->list);
    for (const replay::Race& race : found->list)
        found->events.insert(found->events.end(), {race.first.event, race.second.event});
    std::ranges::sort(found->events);
    return found;
}

std::optional<EventIndex> Run::counterpart_of(const Run& other, EventIndex index) const {
    if (other.trace.site(index).kind == trace::Kind::Flush)
        return replay::counterpart(other.trace, index, trace);
    const ThreadId thread = replay::match_threads(other.trace, trace)[other.trace.event(index).thread];
    return thread != trace::no_thread ? lanes->at_step(thread, other.trace.event(index).step) : std::nullopt;
}

} // namespace unravel::gui
