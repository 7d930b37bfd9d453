#include "recorder/runtime/search/races.hpp"

#include "recorder/runtime/search/sharing.hpp"
#include "recorder/runtime/system/session.hpp"

namespace unravel::runtime {
namespace {

using c11::Access;
using protocol::RaceSighting;

/// The launcher may find that one was no race, as when a compare-exchange fails. Another between the same lines may be.
constexpr std::ptrdiff_t sightings_of_one_pair = 3;

protocol::RaceSightings& sightings() {
    return session.channel->extension().races;
}

void add_sighting(RaceSighting sighting) {
    if (sighting.first_pc > sighting.second_pc)
        std::swap(sighting.first_pc, sighting.second_pc);
    protocol::RaceSightings& all = sightings();
    const auto is_alike = [&](const RaceSighting& other) {
        return other.first_pc == sighting.first_pc && other.second_pc == sighting.second_pc;
    };
    if (all.count == all.list.size())
        all.is_bounded = true;
    else if (std::ranges::count_if(std::span(all.list).first(all.count), is_alike) < sightings_of_one_pair)
        all.list[all.count++] = sighting;
}

} // namespace

Footprint footprint_of(const Thread& thread) {
    const Operation& operation = thread.operation;
    if (!trace::may_be_private(operation.kind))
        return {};
    const auto slot = static_cast<std::uint16_t>(thread.slot);
    return {{{{operation.address, operation.pc, operation.size, slot, operation.kind != Kind::Read,
               trace::is_atomic(operation.order)},
              {operation.source, operation.pc, operation.source != 0 ? operation.size : 0, slot}}}};
}

void forget_races() {
    sightings().is_checked = true;
    sightings().is_bounded = false;
    sightings().count = 0;
}

void check_pending_pair(std::uint32_t node, const Footprint& one, const Footprint& other) {
    const auto steps_of = [](const Footprint& footprint) -> std::uint8_t {
        return footprint.parts[1].size != 0 ? 2 : 1;
    };
    for (const Access& first : one.parts)
        for (const Access& second : other.parts)
            if (c11::can_race(first, second))
                add_sighting({first.pc,
                              second.pc,
                              node,
                              {static_cast<std::uint8_t>(first.slot), static_cast<std::uint8_t>(second.slot)},
                              {steps_of(one), steps_of(other)}});
}

void begin_ordered_access(const Thread& thread) {
    for (const Access& access : footprint_of(thread).parts)
        if (access.size != 0 && may_race(access.address, access.size, access.is_atomic))
            c11::open_access(thread, access);
}

void end_ordered_access(const Thread& thread, std::uint32_t edge) {
    for (const Access& access : footprint_of(thread).parts)
        if (const Address earlier = access.size != 0 ? c11::check_access(thread, access) : 0)
            add_sighting({.first_pc = earlier, .second_pc = access.pc, .edge = edge});
}

} // namespace unravel::runtime
