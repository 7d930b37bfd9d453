#include "replay/search/neighbourhood.hpp"

#include "replay/inspect/variable_path.hpp"

#include <random>
#include <set>

namespace unravel::replay {
namespace {

/// A heap block's name holds its line, which an edit moves.
std::string without_lines(std::string name) {
    for (std::size_t colon = 0; (colon = name.find(':', colon)) != std::string::npos; ++colon)
        name.erase(colon + 1, name.find_first_not_of("0123456789", colon + 1) - colon - 1);
    return name;
}

template <class Visit>
void for_each_variable(const Trace& trace, Visit visit) {
    std::set<std::uint64_t> seen;
    for (EventIndex index = 0; index < trace.size(); ++index)
        if (const Event& event = trace.event(index); event.object != 0 && seen.insert(event.address).second)
            visit(without_lines(lasting_name(trace, index)) + '@' + std::to_string(trace.objects[event.object].thread),
                  event.address);
}

} // namespace

void Neighbourhood::learn_addresses(const Trace& run) {
    for_each_variable(run,
                      [&](std::string name, std::uint64_t address) { addresses_.emplace(std::move(name), address); });
    std::map<std::uint64_t, std::uint64_t> moved;
    for_each_variable(old_, [&](const std::string& name, std::uint64_t address) {
        if (const auto now = addresses_.find(name); now != addresses_.end())
            moved[address] = now->second;
    });
    script_ = landmark_script(old_).script;
    for (Segment& segment : script_.segments)
        if (const auto now = moved.find(segment.address); now != moved.end())
            segment.address = now->second;
}

void Neighbourhood::plan(RunPlan& plan) const {
    plan.script = script_;
    plan.mode = plan.run == 1 ? Mode::Guided : Mode::Random;
    std::vector<Segment>& segments = plan.script.segments;
    if (plan.run == 1 || segments.empty())
        return;
    std::mt19937_64 random(plan.seed * 0x9e3779b97f4a7c15 + plan.run);
    // The failure was at the end, so that is where most runs leave the old schedule.
    const std::size_t dropped = std::min(random() % (segments.size() + 1), random() % (segments.size() + 1));
    segments.resize(segments.size() - dropped);
    for (std::uint64_t changes = random() % 3; changes > 0 && !segments.empty(); --changes) {
        const auto segment =
            segments.end() - 1 - static_cast<std::ptrdiff_t>(random() % std::min<std::size_t>(segments.size(), 8));
        if (random() % 4 == 0 && segment->count > 0)
            --segment->count;
        else
            segments.insert(segment + 1, until_it_blocks(segment->thread, 1 + random() % 4));
    }
}

} // namespace unravel::replay
