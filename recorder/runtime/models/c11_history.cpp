#include "recorder/runtime/models/c11_history.hpp"

#include "recorder/runtime/memory/bytes.hpp"
#include "recorder/runtime/models/c11_races.hpp"
#include "recorder/runtime/system/session.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

#include <algorithm>
#include <cstring>

namespace unravel::runtime::c11 {
namespace {

std::array<Location, max_locations> table;
std::size_t used = 0;
std::array<Viewpoint, protocol::max_slots> viewpoints;

std::span<Store> stores_of(Location& location) {
    return {location.stores.data(), location.count};
}

/// `visit` also learns whether the view is a bound.
template <class Visit>
void for_each_view(Knowledge& knowledge, Visit visit) {
    visit(knowledge.seen, false);
    visit(knowledge.fenced, true);
    visit(knowledge.strong, true);
}

template <class Visit>
void for_each_view(Store& store, Visit visit) {
    for_each_view(store.released, visit);
    visit(store.bound, true);
    visit(store.readers_bound, true);
    visit(store.sequence_bound, true);
}

template <class Visit>
void for_each_view(Viewpoint& viewpoint, Visit visit) {
    for (Knowledge* knowledge : {&viewpoint.now, &viewpoint.at_release_fence, &viewpoint.for_acquire_fence})
        for_each_view(*knowledge, visit);
}

template <class Visit>
void for_each_view(Visit visit) {
    for (const Thread* thread : all_threads())
        if (thread->life != Life::Unused)
            for_each_view(viewpoint_of(*thread), visit);
    for (Location& location : locations())
        for (Store& store : stores_of(location))
            for_each_view(store, visit);
}

void drop_oldest(Location& location, std::uint32_t dropped) {
    UNRAVEL_CHECK(dropped < location.count);
    if (dropped == 0)
        return;
    for (const Store& store : stores_of(location).first(dropped)) {
        location.stores[dropped].bound.join(store.bound);
        location.stores[dropped].bound.join(store.readers_bound);
    }
    std::ranges::copy(stores_of(location).subspan(dropped), location.stores.begin());
    location.count -= dropped;
    for_each_view([&, index = index_of(location)](View& view, bool) {
        view.at[index] = static_cast<std::uint8_t>(view.at[index] - std::min<std::uint32_t>(view.at[index], dropped));
    });
}

/// Hides stores that some thread could still have seen, which is always allowed.
void cut_short(Location& location, std::uint32_t dropped) {
    session.channel->search.bounded_model = true;
    drop_oldest(location, dropped);
}

bool is_trivial(Location& location) {
    // A trace has to say which store a load saw, as long as a later one in the trace was ordered before that.
    const bool is_latest =
        session.verifies || (location.count != 0 && location.newest().thread == location.last_thread &&
                             location.newest().step == location.last_step);
    bool trivial = location.count == 1 && is_latest && location.newest().released.accesses.none();
    if (trivial)
        for_each_view(location.newest(), [&](const View& view, bool) { trivial = trivial && view == View{}; });
    return trivial;
}

std::span<Location*> locations_in_order(std::array<Location*, max_locations>& room) {
    std::size_t count = 0;
    for (Location& location : locations())
        if (location.count != 0)
            room[count++] = &location;
    const std::span sorted(room.data(), count);
    std::ranges::sort(sorted, {},
                      [](const Location* location) { return std::pair(location->address, location->size); });
    return sorted;
}

constinit ByteWriter writer;

} // namespace

Viewpoint& viewpoint_of(const Thread& thread) {
    return viewpoints[thread.slot];
}

std::span<Location> locations() {
    return {table.data(), used};
}

Location* find_location(Address address, std::uint32_t size) {
    for (Location& location : locations())
        if (location.count != 0 && location.address == address && location.size == size)
            return &location;
    return nullptr;
}

Location& add_location(Address address, std::uint32_t size, Uint128 value) {
    const auto is_free = [](const Location& location) { return location.count == 0; };
    if (used == max_locations && std::ranges::none_of(table, is_free)) {
        for (Location& location : table)
            cut_short(location, location.count - 1);
        for (Location& location : table)
            location.count = 0;
    }
    const auto free = std::ranges::find_if(locations(), is_free);
    Location& location = free != locations().end() ? *free : table[used++];
    location.address = address;
    location.size = size;
    location.count = 1;
    location.last_thread = trace::no_thread;
    location.last_step = 0;
    location.stores[0] = {.value = value, .thread = trace::no_thread};
    return location;
}

void forget_atomics(Address address, std::uint32_t size) {
    for (Location& location : locations()) {
        if (location.count != 0 && location.size != 0 &&
            (location.address - address < size || address - location.address < location.size)) {
            drop_oldest(location, location.count - 1);
            location.count = 0;
        }
    }
}

void make_room(Location& location) {
    if (location.count == max_stores)
        cut_short(location, 1);
}

Store& insert_store(Location& location, std::uint32_t place) {
    UNRAVEL_CHECK(place > 0 && place <= location.count && location.count < max_stores);
    if (place < location.count) {
        for_each_view(
            [&, index = index_of(location)](View& view, bool) { view.at[index] += view.at[index] >= place ? 1 : 0; });
        std::ranges::copy_backward(stores_of(location).subspan(place), location.stores.begin() + location.count + 1);
    }
    ++location.count;
    return location.stores[place] = {};
}

void order_before_later_ones(const Location& location, std::uint32_t place, const View& bound) {
    if (place + 1 < location.count && bound != View{})
        for_each_view([&, index = index_of(location)](View& view, bool is_bound) {
            if (is_bound && view.at[index] > place)
                view.join(bound);
        });
}

/// A thread that waits to join another will know all that the other does.
bool holds_history(const Thread& thread) {
    const Operation& operation = thread.operation;
    if (!thread.is_running() || operation.kind != Kind::Join || operation.blocking != Blocking::Waits)
        return thread.is_running();
    const Thread* other = find_thread(static_cast<std::uint32_t>(operation.value));
    return thread.cancel_requested || other == nullptr || !other->is_running();
}

void for_each_access_set(void (*visit)(AccessSet& set, void* context), void* context) {
    std::array<Location*, max_locations> room{};
    for (Location* location : locations_in_order(room))
        for (Store& store : stores_of(*location))
            visit(store.released.accesses, context);
    for (const Thread* thread : all_threads()) {
        Viewpoint& viewpoint = viewpoint_of(*thread);
        for (Knowledge* knowledge : {&viewpoint.now, &viewpoint.at_release_fence, &viewpoint.for_acquire_fence})
            if (thread->life != Life::Unused)
                visit(knowledge->accesses, context);
    }
}

void collect_garbage() {
    View oldest;
    oldest.at.fill(max_stores);
    for (const Thread* thread : all_threads()) {
        if (!holds_history(*thread))
            continue;
        const Knowledge& known = viewpoint_of(*thread).now;
        for (std::size_t index = 0; index < max_locations; ++index)
            oldest.at[index] = std::min(oldest.at[index], std::max(known.seen.at[index], known.fenced.at[index]));
    }
    for (Location& location : locations())
        if (location.count != 0)
            drop_oldest(location, std::min<std::uint32_t>(oldest.at[index_of(location)], location.count - 1));
    for (Location& location : locations())
        if (is_trivial(location))
            location.count = 0;
}

std::span<const char> save() {
    std::array<Location*, max_locations> room{};
    const std::span<Location*> sorted = locations_in_order(room);
    const auto put_view = [&](const View& view, bool) {
        for (const Location* location : sorted)
            writer.put(view.at[index_of(*location)]);
    };

    writer.clear();
    writer.put(sorted.size());
    for (Location* location : sorted) {
        writer.put(location->address);
        writer.put(location->size);
        writer.put(location->count);
        for (Store& store : stores_of(*location)) {
            writer.put(store.value);
            writer.put(store.is_taken);
            for_each_view(store, put_view);
        }
    }
    // Equal viewpoints in other slots are another history, since restoring one does not restore the other.
    for (const Thread* thread : all_threads()) {
        writer.put(thread->life != Life::Unused);
        if (thread->life != Life::Unused)
            for_each_view(viewpoint_of(*thread), put_view);
    }
    save_open_accesses(writer);
    return writer.bytes();
}

void restore(std::span<const char> bytes) {
    ByteReader reader(bytes);
    const auto take_view = [&](View& view, bool) {
        view = {};
        reader.copy_to(view.at.data(), used);
    };
    reader.take(used);
    for (Location& location : locations()) {
        reader.take(location.address);
        reader.take(location.size);
        reader.take(location.count);
        for (Store& store : stores_of(location)) {
            reader.take(store.value);
            reader.take(store.is_taken);
            for_each_view(store, take_view);
        }
    }
    for (const Thread* thread : all_threads()) {
        bool is_used = false;
        reader.take(is_used);
        if (is_used)
            for_each_view(viewpoint_of(*thread), take_view);
    }
    restore_open_accesses(reader);
}

} // namespace unravel::runtime::c11
