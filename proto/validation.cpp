#include "proto/validation.hpp"

#include "proto/limits.hpp"

#include <algorithm>

namespace unravel::trace {
namespace {

template <class Row, class Predicate>
bool all_rows(const std::vector<Row>& table, Predicate holds) {
    for (std::size_t index = 0; index < table.size(); ++index)
        if (!holds(table[index], index))
            return false;
    return true;
}

/// A reference within a table must point backwards, which rules out loops.
bool is_earlier(std::size_t reference, std::size_t row) {
    return reference == 0 || reference < row;
}

Result<> check_nesting(const Trace& trace) {
    std::vector<std::size_t> depths(trace.types.size());
    for (std::size_t row = 1; row < trace.types.size(); ++row) {
        depths[row] = depths[trace.types[row].element] + 1;
        for (const Member& member : trace.types[row].members)
            depths[row] = std::max(depths[row], depths[member.type] + 1);
        if (depths[row] > max_type_nesting)
            return fail("its types nest past the limit of {} levels", max_type_nesting);
    }
    depths.assign(trace.regions.size(), 0);
    for (std::size_t row = 0; row < trace.regions.size(); ++row)
        if ((depths[row] = depths[row - trace.regions[row].rows_to_outer] + 1) > max_type_nesting)
            return fail("its regions nest past the limit of {} levels", max_type_nesting);
    depths.assign(trace.frames.size(), 0);
    for (std::size_t row = 1; row < trace.frames.size(); ++row)
        if ((depths[row] = depths[trace.frames[row].caller] + 1) > max_stack_depth)
            return fail("a call stack is past the limit of {} levels", max_stack_depth);
    return {};
}

Result<> validate_tables(const Trace& trace) {
    if (trace.threads.empty() || trace.strings.empty() || trace.frames.empty() || trace.types.empty() ||
        trace.objects.empty() || trace.program.arguments.empty())
        return fail("a table is missing");
    const auto is_string = [&](StringId id) { return id < trace.strings.size(); };
    const auto thread_holds = [&](const Thread& thread, std::size_t row) {
        return is_earlier(thread.parent, row) && is_string(thread.name) && is_string(thread.entry);
    };
    const auto source_holds = [&](const Source& source, std::size_t) { return is_string(source.path); };
    const auto frame_holds = [&](const Frame& frame, std::size_t row) {
        return is_earlier(frame.caller, row) && is_string(frame.function) && is_string(frame.file) &&
               is_string(frame.symbol) && is_string(frame.module);
    };
    const auto site_holds = [&](const Site& site, std::size_t) { return site.frame < trace.frames.size(); };
    const auto type_holds = [&](const Type& type, std::size_t row) {
        return (row != 0 || type == Type{}) && is_earlier(type.element, row) && is_string(type.name) &&
               std::ranges::all_of(type.enumerators, is_string, &Enumerator::name) &&
               std::ranges::all_of(type.members, [&](const Member& member) {
                   return is_string(member.name) && is_earlier(member.type, row);
               });
    };
    const auto object_holds = [&](const Object& object, std::size_t) {
        return is_string(object.name) && is_string(object.origin) && object.type < trace.types.size() &&
               object.thread < trace.threads.size();
    };
    const auto region_holds = [&](const Region& region, std::size_t row) {
        return region.object < trace.objects.size() && region.type < trace.types.size() && region.rows_to_outer <= row;
    };
    const auto pointee_holds = [&](const Pointee& pointee, std::size_t) {
        return pointee.object < trace.objects.size();
    };
    if (!all_rows(trace.threads, thread_holds) || !all_rows(trace.sources, source_holds) ||
        !all_rows(trace.frames, frame_holds) || !all_rows(trace.sites, site_holds) ||
        !all_rows(trace.types, type_holds) || !all_rows(trace.objects, object_holds) ||
        !all_rows(trace.regions, region_holds) || !all_rows(trace.pointees, pointee_holds))
        return fail("a table refers to a row that does not exist");
    if (!std::ranges::is_sorted(trace.regions, {},
                                [](const Region& row) { return std::pair(row.object, row.address); }) ||
        !std::ranges::is_sorted(trace.pointees, {}, [](const Pointee& row) { return std::pair(row.value, row.from); }))
        return fail("a table is out of order");
    return check_nesting(trace);
}

bool diagnosis_holds(const Trace& trace) {
    const Diagnosis& diagnosis = trace.outcome.diagnosis;
    const auto event_holds = [&](const Event& event) {
        return event.thread < trace.threads.size() && event.site < trace.sites.size() &&
               event.object < trace.objects.size();
    };
    const auto suspect_holds = [&](const Suspect& suspect) {
        return std::max(suspect.pair.first, suspect.third.value_or(0)) < trace.size() &&
               suspect.pair.second < trace.size() + diagnosis.unreached.size() &&
               std::max(suspect.first_frame, suspect.second_frame) < trace.frames.size();
    };
    return std::ranges::all_of(diagnosis.unreached, event_holds) &&
           std::ranges::all_of(diagnosis.suspects, suspect_holds);
}

} // namespace

Result<> validate(const Trace& trace) {
    if (auto tables = validate_tables(trace); !tables)
        return tables;
    std::vector<std::uint64_t> steps(trace.strands());
    for (EventIndex index = 0; index < trace.size(); ++index) {
        const Event& event = trace.event(index);
        if (event.object >= trace.objects.size() ||
            (traits_of(trace.site(index).kind).has(NamesThread) && event.value >= trace.threads.size()))
            return fail("event {} refers to something that does not exist", index);
        if (event.step <= std::exchange(steps[trace.strand(index)], event.step))
            return fail("event {} is out of its thread's order", index);
    }
    if (trace.outcome.events != trace.size())
        return fail("it holds {} events but should hold {}", trace.size(), trace.outcome.events);
    if (const auto& cycle = trace.outcome.cycle;
        cycle && (cycle->start > trace.size() || cycle->waiter >= trace.threads.size()))
        return fail("the cycle refers to something that does not exist");
    for (const auto& pair : {trace.outcome.cause, trace.outcome.race})
        if (pair && std::max(pair->first, pair->second) >= trace.size())
            return fail("the outcome refers to no event");
    if (std::ranges::any_of(trace.outcome.confirmed_races,
                            [&](const Cause& pair) { return std::max(pair.first, pair.second) >= trace.size(); }))
        return fail("a race names an event that it does not hold");
    if (!diagnosis_holds(trace))
        return fail("the diagnosis refers to something that does not exist");
    return {};
}

} // namespace unravel::trace
