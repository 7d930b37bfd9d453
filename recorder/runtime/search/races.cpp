#include "recorder/runtime/search/races.hpp"

#include "recorder/runtime/search/sharing.hpp"
#include "recorder/runtime/system/modules.hpp"
#include "recorder/runtime/system/session.hpp"

namespace unravel::runtime {
namespace {

using c11::Access;
using protocol::RaceSighting;

/// The launcher may find that one was no race, as when a compare-exchange fails. Another between the same lines may be.
constexpr std::ptrdiff_t sightings_of_one_pair = 3;

/// Marks the pc of an open access that had no hook.
constexpr Address unseen_mark = Address{1} << 63;
/// The processor makes a larger access in several parts.
constexpr std::uint32_t largest_whole_access = 8;

std::uint32_t placed_sightings = 0;

void note_gap(protocol::RacingPair& gap, Address pc, Address other_pc) {
    if (gap.pc == 0)
        gap = {stable_address(pc & ~unseen_mark), stable_address(other_pc & ~unseen_mark)};
}

protocol::Coverage& coverage() {
    return session.channel->extension().coverage;
}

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

void check_order(const Thread& thread, const Access& access) {
    const Address earlier = c11::check_access(thread, access);
    if (earlier == 0)
        return;
    if (((earlier | access.pc) & unseen_mark) == 0)
        add_sighting({.first_pc = earlier, .second_pc = access.pc});
    else if ((earlier & unseen_mark) != 0)
        note_gap(coverage().unseen, earlier, access.pc);
    else
        note_gap(coverage().unseen, access.pc, earlier);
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
    sightings().count = placed_sightings = 0;
    coverage().unseen = coverage().tearing = {};
}

void check_pending_pair(std::uint32_t node, const Footprint& one, const Footprint& other) {
    const auto steps_of = [](const Footprint& footprint) -> std::uint32_t {
        return footprint.parts[1].size != 0 ? 2 : 1;
    };
    const auto can_tear = [](const Access& access) { return access.size > largest_whole_access && !access.is_atomic; };
    for (const Access& first : one.parts) {
        for (const Access& second : other.parts) {
            if (!c11::can_race(first, second))
                continue;
            add_sighting(
                {first.pc,
                 second.pc,
                 node,
                 {protocol::Move{.steps = steps_of(one), .thread = static_cast<std::uint8_t>(first.slot)},
                  protocol::Move{.steps = steps_of(other), .thread = static_cast<std::uint8_t>(second.slot)}}});
            if (can_tear(first))
                note_gap(coverage().tearing, first.pc, second.pc);
            if (can_tear(second))
                note_gap(coverage().tearing, second.pc, first.pc);
        }
    }
    placed_sightings = sightings().count;
}

void check_unseen_accesses(std::span<const Access> unseen, std::span<const Access> others) {
    for (const Access& first : unseen)
        for (const Access& second : others)
            if (c11::can_race(first, second))
                note_gap(coverage().unseen, first.pc, second.pc);
}

void begin_ordered_access(const Thread& thread) {
    for (const Access& access : footprint_of(thread).parts)
        if (access.size != 0 && may_race(access.address, access.size, access.is_atomic))
            c11::open_access(thread, access);
}

void end_ordered_access(const Thread& thread) {
    for (const Access& access : footprint_of(thread).parts)
        if (access.size != 0)
            check_order(thread, access);
}

void order_unseen_access(const Thread& thread, const Access& access) {
    Access marked = access;
    marked.pc |= unseen_mark;
    if (may_race(access.address, access.size, access.is_atomic))
        c11::open_access(thread, marked);
    check_order(thread, marked);
}

void place_sightings(std::uint32_t node, const protocol::Move& move) {
    for (; placed_sightings < sightings().count; ++placed_sightings) {
        sightings().list[placed_sightings].node = node;
        sightings().list[placed_sightings].moves[0] = move;
    }
}

} // namespace unravel::runtime
