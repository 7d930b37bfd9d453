#include "recorder/runtime/models/c11_races.hpp"

#include "recorder/runtime/models/c11_history.hpp"
#include "recorder/runtime/system/session.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

#include <tuple>

namespace unravel::runtime::c11 {
namespace {

/// An entry of size 0 is free, and its bit is in no set.
std::array<Access, max_open_accesses> open_accesses;
std::size_t open_end = 0;

std::span<Access> accesses() {
    return {open_accesses.data(), open_end};
}

template <class Visit>
void for_each_set(Visit visit) {
    for_each_access_set([](AccessSet& set, void* context) { (*static_cast<Visit*>(context))(set); }, &visit);
}

void close_accesses(AccessSet closed) {
    if (closed.none())
        return;
    for (std::size_t index = 0; index < open_end; ++index)
        open_accesses[index].size = closed[index] ? 0 : open_accesses[index].size;
    for_each_set([&](AccessSet& set) { set &= ~closed; });
}

bool covers(const Access& outer, const Access& inner) {
    return inner.address >= outer.address && inner.address + inner.size <= outer.address + outer.size;
}

/// Whatever races with `old` later also races with `now`, which comes after it.
bool stands_in_for(const Access& now, const Access& old) {
    return covers(now, old) && (now.writes || !old.writes) && (!now.is_atomic || old.is_atomic);
}

/// The accesses that only their own thread knows of.
AccessSet unpublished_by(const Thread& self) {
    AccessSet& own = viewpoint_of(self).now.accesses;
    AccessSet unpublished = own;
    for_each_set([&](const AccessSet& set) { unpublished &= &set == &own ? own : ~set; });
    return unpublished;
}

} // namespace

void open_access(const Thread& self, const Access& access) {
    AccessSet& known = viewpoint_of(self).now.accesses;
    const AccessSet unpublished = unpublished_by(self);
    AccessSet replaced;
    for (std::size_t index = 0; index < open_end; ++index) {
        Access& old = open_accesses[index];
        // A loop over an array makes one long access.
        if (unpublished[index] && old.slot == access.slot && old.pc == access.pc && old.writes == access.writes &&
            old.is_atomic == access.is_atomic && old.address + old.size == access.address && !old.is_atomic) {
            old.size += access.size;
            return;
        }
        replaced[index] = known[index] && stands_in_for(access, old);
    }
    close_accesses(replaced);
    const auto free = static_cast<std::size_t>(std::ranges::find(accesses(), 0U, &Access::size) - accesses().begin());
    if (free == max_open_accesses) {
        session.channel->extension().races.is_bounded = true;
        return;
    }
    open_end = std::max(open_end, free + 1);
    open_accesses[free] = access;
    known[free] = true;
}

Address check_access(const Thread& self, const Access& access) {
    const AccessSet& known = viewpoint_of(self).now.accesses;
    AccessSet racing;
    Address pc = 0;
    for (std::size_t index = 0; index < open_end; ++index) {
        const Access& old = open_accesses[index];
        if (!known[index] && can_race(old, access)) {
            racing[index] = true;
            pc = old.pc;
        }
    }
    // A program that races all the time would otherwise have many more states.
    close_accesses(racing);
    return pc;
}

void forget_ordered_accesses() {
    if (open_end == 0)
        return;
    AccessSet known_to_all = AccessSet().set();
    for (const Thread* thread : all_threads())
        if (holds_history(*thread))
            known_to_all &= viewpoint_of(*thread).now.accesses;
    close_accesses(known_to_all);
}

void save_open_accesses(ByteWriter& writer) {
    std::array<std::uint16_t, max_open_accesses> room{};
    std::uint16_t count = 0;
    for (std::size_t index = 0; index < open_end; ++index)
        if (open_accesses[index].size != 0)
            room[count++] = static_cast<std::uint16_t>(index);
    const std::span order(room.data(), count);
    std::ranges::sort(order, {}, [](std::uint16_t index) {
        const Access& access = open_accesses[index];
        return std::tuple(access.address, access.size, access.slot, access.writes, access.pc);
    });
    writer.put(count);
    for (const std::uint16_t index : order)
        writer.put(open_accesses[index]);
    for_each_set([&](const AccessSet& set) {
        for (std::size_t first = 0; first < order.size(); first += 8) {
            std::uint8_t bits = 0;
            for (std::size_t bit = 0; bit < 8 && first + bit < order.size(); ++bit)
                bits |= static_cast<std::uint8_t>(set[order[first + bit]] ? 1 << bit : 0);
            writer.put(bits);
        }
    });
}

void restore_open_accesses(ByteReader& reader) {
    std::uint16_t count = 0;
    reader.take(count);
    open_end = count;
    for (Access& access : accesses())
        reader.take(access);
    for_each_set([&](AccessSet& set) {
        set.reset();
        for (std::size_t first = 0; first < open_end; first += 8) {
            std::uint8_t bits = 0;
            reader.take(bits);
            set |= AccessSet(bits) << first;
        }
    });
}

} // namespace unravel::runtime::c11
