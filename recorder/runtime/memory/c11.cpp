#include "recorder/runtime/memory/c11.hpp"

#include "recorder/runtime/core/choices.hpp"
#include "recorder/runtime/core/thread_table.hpp"
#include "recorder/runtime/memory/atomic_call.hpp"
#include "recorder/runtime/memory/c11_history.hpp"

#include <cstring>

namespace unravel::runtime::c11 {
namespace {

/// How seldom a random search looks beyond the newest store.
constexpr std::uint32_t odds_of_old_load = 2;
constexpr std::uint32_t odds_of_early_store = 3;

bool acquires(Order order) {
    return order >= Order::Consume && order != Order::Release;
}

bool releases(Order order) {
    return order >= Order::Release;
}

/// The bound of whatever is coherence-ordered before a load of this store, or before a store right after it.
View bound_before(const Location& location, std::uint32_t place, bool stores) {
    View bound;
    for (std::uint32_t earlier = 0; earlier <= place; ++earlier) {
        bound.join(location.stores[earlier].bound);
        if (earlier < place || stores)
            bound.join(location.stores[earlier].readers_bound);
    }
    return bound;
}

void fence(Thread& self, Order order) {
    Viewpoint& viewpoint = viewpoint_of(self);
    Knowledge& now = viewpoint.now;
    if (acquires(order))
        now.join(viewpoint.for_acquire_fence);
    if (order == Order::SeqCst) {
        now.strong.join(now.seen);
        for (const Location& location : locations())
            if (location.count != 0)
                now.strong.join(bound_before(location, now.seen.at[index_of(location)], false));
        now.fenced = now.strong;
    }
    if (releases(order))
        viewpoint.at_release_fence = now;
}

/// What an access with this order, right at or after the store at `place`, comes after in the total order.
View bound_of_access(const Knowledge& now, const Location& location, std::uint32_t place, Order order, bool stores) {
    if (order != Order::SeqCst)
        return now.fenced;
    View bound = bound_before(location, place, stores);
    bound.join(now.strong);
    return bound;
}

void learn_from(Thread& self, const Store& store, Order order) {
    Viewpoint& viewpoint = viewpoint_of(self);
    (acquires(order) ? viewpoint.now : viewpoint.for_acquire_fence).join(store.released);
}

/// Fixes an access's place, and returns its bound.
View settle_access(Thread& self, const Location& location, std::uint32_t place, Order order, View bound) {
    Knowledge& now = viewpoint_of(self).now;
    now.seen.at[index_of(location)] = static_cast<std::uint8_t>(place);
    bound.join(now.fenced);
    if (order == Order::SeqCst)
        bound.at[index_of(location)] = static_cast<std::uint8_t>(place);
    order_before_later_ones(location, place, bound);
    return bound;
}

void load(Thread& self, Location& location, std::uint32_t place, Order order) {
    Knowledge& now = viewpoint_of(self).now;
    const View before = bound_of_access(now, location, place, order, false);
    learn_from(self, location.stores[place], order);
    const View bound = settle_access(self, location, place, order, before);
    location.stores[place].readers_bound.join(bound);
    if (order == Order::SeqCst)
        now.strong.join(bound);
}

Knowledge released_by(const Thread& self, const Location& location, Order order) {
    Knowledge released = releases(order) ? viewpoint_of(self).now : viewpoint_of(self).at_release_fence;
    // Whoever reads the store sees at least that far anyway.
    released.seen.at[index_of(location)] = 0;
    return released;
}

/// A spin lock's failed attempts would otherwise make a history without end.
bool only_repeats(const Thread& self, const Location& location, const Store& found, Uint128 value) {
    Knowledge both = released_by(self, location, self.operation.order);
    both.join(found.released);
    return value == found.value && both == found.released;
}

void store_after(Thread& self, Location& location, std::uint32_t place, Uint128 value) {
    Operation& operation = self.operation;
    Knowledge& now = viewpoint_of(self).now;
    const bool updates = operation.kind == Kind::Rmw;
    operation.buffered = place + 1 < location.count;
    if (updates)
        learn_from(self, location.stores[place], operation.order);

    const bool repeats = updates && only_repeats(self, location, location.stores[place], value);
    Store& store = repeats ? location.stores[place] : insert_store(location, place + 1);
    const View before = bound_of_access(now, location, place, operation.order, true);
    if (!repeats) {
        store.value = value;
        store.released = released_by(self, location, operation.order);
    }
    if (updates && !repeats) {
        location.stores[place].is_taken = true;
        store.released.join(location.stores[place].released);
    }
    const View bound = settle_access(self, location, repeats ? place : place + 1, operation.order, before);
    (repeats ? store.readers_bound : store.bound).join(bound);
    if (operation.order == Order::SeqCst)
        now.strong.join(bound);

    store.thread = location.last_thread = self.number;
    store.step = location.last_step = self.step;
    if (!operation.buffered)
        std::memcpy(pointer_to(operation.address), &value, operation.size);
}

Location& atomic_at(Address address, std::uint32_t size) {
    Uint128 value = 0;
    std::memcpy(&value, pointer_to(address), size);
    if (Location* known = find_location(address, size); known != nullptr && known->newest().value == value)
        return *known;
    // It is new, or was changed by an access of another size or by a primitive, as the guard of a static local is.
    Location& location = add_location(0, size, value);
    for (Location& other : locations())
        if (other.count != 0 && (other.address - address < size || address - other.address < other.size))
            location.newest().released.join(other.newest().released);
    forget_atomics(address, size);
    location.address = address;
    return location;
}

/// The stores that the thread's access may read or follow, newest first.
std::span<const std::uint32_t> places_for(const Thread& self, const Location& location,
                                          std::array<std::uint32_t, max_stores>& places) {
    const Knowledge& now = viewpoint_of(self).now;
    const std::size_t index = index_of(location);
    std::size_t count = 0;
    for (std::uint32_t place = location.count; place-- > std::max(now.seen.at[index], now.fenced.at[index]);) {
        const Store& store = location.stores[place];
        const bool stores = value_to_store(self.atomic, store.value, location.size).has_value();
        const Order order =
            stores || self.operation.kind == Kind::Read ? self.operation.order : self.atomic.failure_order;
        if (!(stores && store.is_taken) && (order != Order::SeqCst || place >= now.strong.at[index]))
            places[count++] = place;
    }
    return {places.data(), count};
}

void log_sighting(Thread& self, const Location& location, const Store& store) {
    if (store.thread == location.last_thread && store.step == location.last_step)
        return;
    Record& record = self.log.add(RecordType::Sighting);
    record.step = self.step;
    record.value = store.step;
    record.detail = store.thread;
}

void access(Thread& self) {
    Operation& operation = self.operation;
    AtomicCall& call = self.atomic;
    Location& location = atomic_at(operation.address, operation.size);
    if (operation.kind != Kind::Read)
        make_room(location);
    std::array<std::uint32_t, max_stores> room{};
    const auto places = places_for(self, location, room);
    const std::uint32_t choice = make_choice(self, static_cast<std::uint32_t>(places.size()),
                                             operation.kind == Kind::Read ? odds_of_old_load : odds_of_early_store);
    if (choice != 0)
        note_unfair_choice(self);

    const std::uint32_t place = places[choice];
    call.found = location.stores[place].value;
    if (operation.kind != Kind::Write)
        log_sighting(self, location, location.stores[place]);
    std::optional<Uint128> next = value_to_store(call, call.found, operation.size);
    const bool spurious = next && call.change == AtomicCall::Change::WeakSwap && chooses_spurious(self);
    if (spurious)
        next.reset();
    if (!next && operation.kind == Kind::Rmw)
        fail_exchange(self, spurious);
    call.left = next.value_or(call.found);
    if (next)
        store_after(self, location, place, *next);
    else
        load(self, location, place, operation.order);
}

void acquire_at(Thread& self, Address object) {
    if (Location* location = find_location(object, 0))
        viewpoint_of(self).now.join(location->newest().released);
}

void release_at(Thread& self, Address object) {
    Location* location = find_location(object, 0);
    (location != nullptr ? *location : add_location(object, 0, 0)).newest().released.join(viewpoint_of(self).now);
}

void synchronise(Thread& self) {
    constexpr Address finished_threads = protocol::make_key(protocol::KeyType::ThreadTable);
    const Operation& operation = self.operation;
    Knowledge& now = viewpoint_of(self).now;
    // The kernel compares the newest value of a futex.
    if (Location* word = operation.kind == Kind::Wait ? find_location(operation.address, operation.size) : nullptr)
        now.seen.at[index_of(*word)] = static_cast<std::uint8_t>(word->count - 1);
    if (operation.attempt == Attempt::Cancelled)
        acquire_at(self, key_of(self));
    if (operation.attempt != Attempt::Done)
        return;
    switch (operation.kind) {
    case Kind::Spawn:
        viewpoint_of(*find_thread(static_cast<std::uint32_t>(operation.value))) = {.now = now};
        break;
    case Kind::Finish:
        release_at(self, key_of(self));
        release_at(self, finished_threads);
        // The last one goes on to run the exit handlers.
        if (self.is_running())
            acquire_at(self, finished_threads);
        break;
    case Kind::Join:
    case Kind::Lock:
    case Kind::SemWait:
    case Kind::Acquire:
    case Kind::Wake:
    case Kind::AtomicBegin:
        acquire_at(self, operation.address);
        break;
    case Kind::Cancel:
    case Kind::Unlock:
    case Kind::SemPost:
    case Kind::Release:
    case Kind::Wait:
    case Kind::Signal:
    case Kind::AtomicEnd:
        release_at(self, operation.address);
        break;
    case Kind::Broadcast:
    case Kind::Output:
    case Kind::Heap:
    case Kind::Receive:
    case Kind::Send:
    case Kind::Poll:
    case Kind::Descriptor:
        acquire_at(self, operation.address);
        release_at(self, operation.address);
        break;
    default:
        break;
    }
}

} // namespace

void apply(Thread& self) {
    Operation& operation = self.operation;
    fence(self, operation.fence_before);
    if (operation.is_atomic_call)
        access(self);
    else if (operation.apply != nullptr)
        operation.apply(self);

    const bool is_plain = trace::may_be_private(operation.kind) && !operation.is_atomic_call;
    if (is_plain && operation.kind != Kind::Read)
        forget_atomics(operation.address, operation.size);
    else if (operation.kind == Kind::Fence)
        fence(self, operation.order);
    else if (!trace::is_access(operation.kind))
        synchronise(self);
    fence(self, operation.fence_after);
    if (!is_plain)
        collect_garbage();
}

} // namespace unravel::runtime::c11
