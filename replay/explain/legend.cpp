#include "replay/explain/legend.hpp"

#include "replay/explain/sentences.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/text.hpp"
#include "replay/inspect/variable_path.hpp"

#include <algorithm>
#include <set>

namespace unravel::replay {
namespace {

constexpr std::size_t most_in_legend = 4;

std::string legend_entry(const Trace& trace, const trace::Region& region, std::optional<EventIndex> free) {
    const trace::Object& block = trace.objects[region.object];
    const std::string name = printable((region.style == trace::Style::Pointee ? "*" : "") + region.name);
    const bool is_inside = region.address != block.address || region.size != block.size;
    const bool is_array = trace.types[region.type].shape == trace::Shape::Array;
    const std::string identity = printable(is_array ? trace.strings[trace.types[region.type].name] : region.label);
    const std::string history = fmt::format(
        "allocated by {} at {}{}", thread_label(block.thread), printable(trace.strings[block.origin]),
        free ? fmt::format(" and freed by {}{}", thread_label(trace.event(*free).thread), at_place(trace, *free)) : "");
    const bool is_in_container = region.label.empty();
    if (is_in_container)
        return free ? fmt::format("The block of {} was {}.", name, history) : "";
    if (identity == name || identity.starts_with('['))
        return fmt::format("{} {} {}.", name, is_inside ? "is in a block" : "was", history);
    return fmt::format("{} is {}, {}{}.", name, identity, is_inside ? "in a block " : "", history);
}

} // namespace

std::vector<std::string> legend_for(const Trace& trace, const std::vector<Sentence>& reasons) {
    std::vector<std::string> legend;
    std::set<const trace::Region*> seen;
    for (const Sentence& reason : reasons) {
        for (const EventIndex index : reason.events) {
            const trace::Region* region = region_of(trace, index);
            if (region == nullptr || seen.size() == most_in_legend ||
                trace.objects[region->object].storage != trace::Storage::Heap ||
                trace.objects[region->object].origin == 0 || !seen.insert(region).second)
                continue;
            const auto free = find_before(trace.size(), [&](EventIndex other) {
                return trace.event(other).object == region->object && trace.site(other).kind == Kind::Free;
            });
            if (std::string entry = legend_entry(trace, *region, free);
                !entry.empty() && std::ranges::count(legend, entry) == 0)
                legend.push_back(std::move(entry));
        }
    }
    return legend;
}

} // namespace unravel::replay
