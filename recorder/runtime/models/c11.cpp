#include "recorder/runtime/models/c11.hpp"

#include "recorder/runtime/models/atomic_call.hpp"
#include "recorder/runtime/models/c11_history.hpp"
#include "recorder/runtime/system/modules.hpp"
#include "recorder/runtime/thread/choices.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

#include <cstring>
#include <utility>

namespace unravel::runtime::c11 {
namespace {

/// How seldom a random search looks beyond the newest store.
constexpr std::uint32_t odds_of_old_load = 2;
constexpr std::uint32_t odds_of_early_store = 3;

/// The bound of whatever is coherence-ordered before a load of this store, or before a store right after it.
/// That is every earlier store and its readers, and for a load the store itself ([atomics.order]/3).
View bound_before(const Location& location, std::uint32_t place, bool stores) {
    View bound;
    for (std::uint32_t earlier = 0; earlier <= place; ++earlier) {
        bound.join(location.stores[earlier].bound);
        if (earlier < place || stores)
            bound.join(location.stores[earlier].readers_bound);
    }
    return bound;
}

/// An acquire fence takes up what the loads before it would have, and a release fence leaves its view for the stores
/// after it ([atomics.fences]/2 to 5).
void fence(Thread& self, Order order) {
    Viewpoint& viewpoint = viewpoint_of(self);
    Knowledge& now = viewpoint.now;
    if (acquires(order))
        now.join(viewpoint.for_acquire_fence);
    if (order == Order::SeqCst) {
        // What is coherence-ordered before an access that happens before this fence precedes the fence in the total
        // order ([atomics.order]/4, the second and fourth conditions).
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
/// A seq_cst access follows those that strongly happen before it, and a seq_cst store also those that are
/// coherence-ordered before it. Any other access is bound only by the fences that happen before it ([atomics.order]/4).
///
/// The standard says the same of a seq_cst load as of a store, but x86 does not keep to that: the load may read a
/// weaker store from its own store buffer, while other threads still read older ones. RC11's scb therefore has mo and
/// rb but not rf, and a load follows only the seq_cst stores that it synchronises with.
View bound_of_access(const Knowledge& now, const Location& location, std::uint32_t place, Order order, bool stores) {
    if (order != Order::SeqCst)
        return now.fenced;
    View bound = stores ? bound_before(location, place, true) : location.stores[place].sequence_bound;
    bound.join(now.strong);
    return bound;
}

/// An acquire synchronises with the releases whose sequences the store belongs to ([atomics.order]/2). A weaker load
/// keeps them for a later fence ([atomics.fences]/4).
void learn_from(Thread& self, const Store& store, Order order) {
    Viewpoint& viewpoint = viewpoint_of(self);
    (acquires(order) ? viewpoint.now : viewpoint.for_acquire_fence).join(store.released);
}

/// Fixes an access's place, and returns its bound. Whatever happens after it cannot go back before that place
/// ([intro.races]/15 to 18).
View settle_access(Thread& self, const Location& location, std::uint32_t place, View bound) {
    Knowledge& now = viewpoint_of(self).now;
    UNRAVEL_CHECK(place < location.count && place >= now.seen.at[index_of(location)]);
    now.seen.at[index_of(location)] = static_cast<std::uint8_t>(place);
    bound.join(now.fenced);
    order_before_later_ones(location, place, bound);
    return bound;
}

void load(Thread& self, Location& location, std::uint32_t place, Order order) {
    Knowledge& now = viewpoint_of(self).now;
    const View before = bound_of_access(now, location, place, order, false);
    learn_from(self, location.stores[place], order);
    const View bound = settle_access(self, location, place, before);
    location.stores[place].readers_bound.join(bound);
    if (order == Order::SeqCst)
        now.strong.join(bound);
}

/// A store that is no release still carries the latest release fence before it ([atomics.fences]/2 and 3).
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
    // In the total order an attempt comes after the one before it, which is the store that it would become one with.
    const std::size_t own = index_of(location);
    both.strong.at[own] = found.released.strong.at[own];
    both.fenced.at[own] = found.released.fenced.at[own];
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
    const std::uint32_t own_place = repeats ? place : place + 1;
    View before = bound_of_access(now, location, place, operation.order, true);
    if (operation.order == Order::SeqCst)
        before.at[index_of(location)] = static_cast<std::uint8_t>(own_place);
    if (!repeats) {
        store.value = value;
        store.released = released_by(self, location, operation.order);
    }
    // A read-modify-write comes right after the store that it read ([atomics.order]/10), and continues that store's
    // release sequences. No other store does ([intro.races]/5).
    if (updates && !repeats) {
        UNRAVEL_CHECK(!location.stores[place].is_taken);
        location.stores[place].is_taken = true;
        store.released.join(location.stores[place].released);
        store.sequence_bound = location.stores[place].sequence_bound;
    }
    const View bound = settle_access(self, location, own_place, before);
    (repeats ? store.readers_bound : store.bound).join(bound);
    if (operation.order == Order::SeqCst)
        now.strong.join(bound);
    if (operation.order == Order::SeqCst && !repeats)
        store.sequence_bound.join(bound);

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

/// The stores that the thread's access may read or follow, newest first. Coherence keeps it from going before its view
/// ([intro.races]/15 to 18), and the total order from going before its bounds ([atomics.order]/4). Nothing may come
/// between a read-modify-write and the store that it read ([atomics.order]/10).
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
    UNRAVEL_CHECK(!places.empty() && places.front() == location.count - 1);
    const std::uint32_t choice = make_choice(self, static_cast<std::uint32_t>(places.size()),
                                             operation.kind == Kind::Read ? odds_of_old_load : odds_of_early_store);
    // A store should become visible in a reasonable time ([atomics.order]/11), so a thread cannot miss it for ever.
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

/// The program makes such a load itself, so until `complete` memory has to hold what that is to find.
void lend_loaded_value(Thread& self) {
    const Uint128 newest = self.atomic.found;
    access(self);
    self.atomic.operand = newest;
    std::memcpy(pointer_to(self.operation.address), &self.atomic.found, self.operation.size);
}

/// The program has made the store. x86 has one order of all stores, so it can only be the newest.
void take_stored_value(Thread& self) {
    const Operation& operation = self.operation;
    Uint128 stored = 0;
    std::memcpy(&stored, pointer_to(operation.address), operation.size);
    std::memcpy(pointer_to(operation.address), &self.atomic.found, operation.size);
    Location& location = atomic_at(operation.address, operation.size);
    make_room(location);
    store_after(self, location, location.count - 1, stored);
}

void acquire_at(Thread& self, Address object) {
    if (Location* location = find_location(object, 0))
        viewpoint_of(self).now.join(location->newest().released);
}

void release_at(Thread& self, Address object) {
    Location* location = find_location(object, 0);
    (location != nullptr ? *location : add_location(object, 0, 0)).newest().released.join(viewpoint_of(self).now);
}

constexpr Address finished_threads = protocol::make_key(protocol::KeyType::ThreadTable);

/// membarrier(2), which the standard does not have. Each other thread passes a seq_cst fence where it stands, as in a
/// signal handler that the caller starts and waits for.
void fence_every_thread(Thread& self) {
    fence(self, Order::SeqCst);
    const Knowledge at_call = viewpoint_of(self).now;
    for (Thread* other : all_threads()) {
        if (other == &self || !other->is_running())
            continue;
        viewpoint_of(*other).now.join(at_call);
        fence(*other, Order::SeqCst);
        viewpoint_of(self).now.join(viewpoint_of(*other).now);
    }
    acquire_at(self, finished_threads);
    fence(self, Order::SeqCst);
}

/// Creating a thread synchronises with its start ([thread.thread.constr]), and its end with the join
/// ([thread.thread.member]).
void synchronise_threads(Thread& self) {
    const Operation& operation = self.operation;
    if (operation.kind == Kind::Spawn) {
        viewpoint_of(*find_thread(static_cast<std::uint32_t>(operation.value))) = {.now = viewpoint_of(self).now};
    } else if (operation.kind == Kind::Finish) {
        release_at(self, key_of(self));
        release_at(self, finished_threads);
        // The last one goes on to run the exit handlers.
        if (self.is_running())
            acquire_at(self, finished_threads);
    }
}

/// An unlock synchronises with later locks of the same mutex ([thread.mutex.requirements.mutex]), and the table of
/// kinds extends that to the other primitives.
void synchronise(Thread& self) {
    const Operation& operation = self.operation;
    // The kernel compares the newest value of a futex.
    if (Location* word = operation.kind == Kind::Wait ? find_location(operation.address, operation.size) : nullptr)
        viewpoint_of(self).now.seen.at[index_of(*word)] = static_cast<std::uint8_t>(word->count - 1);
    if (operation.attempt == Attempt::Cancelled)
        acquire_at(self, key_of(self));
    if (operation.attempt != Attempt::Done)
        return;
    const trace::KindTraits& traits = traits_of(operation.kind);
    if (operation.kind == Kind::Spawn || operation.kind == Kind::Start || operation.kind == Kind::Finish) {
        synchronise_threads(self);
        return;
    }
    if (traits.route == trace::Route::EveryThread) {
        if (trace::fences_every_thread(operation.kind, operation.value))
            fence_every_thread(self);
        return;
    }
    // The kernel takes locks of its own in each call on a descriptor, whichever way the data goes.
    const bool enters_kernel = traits.route == trace::Route::Channel;
    // A lock inside the C library excuses no race, so the open accesses do not pass through it.
    AccessSet& accesses = viewpoint_of(self).now.accesses;
    const AccessSet withheld = traits.route == trace::Route::InternalLock ? std::exchange(accesses, {}) : AccessSet();
    if (traits.has(trace::Acquires) || enters_kernel)
        acquire_at(self, operation.address);
    // The readers of a lock synchronise with its writers, but not with each other, so they release at a place apart.
    const bool is_lock = operation.kind == Kind::Lock || operation.kind == Kind::Unlock;
    const Address readers = operation.address + 1;
    if (operation.kind == Kind::Lock && !operation.shared)
        acquire_at(self, readers);
    if (traits.has(trace::Releases) || enters_kernel)
        release_at(self, is_lock && operation.shared ? readers : operation.address);
    accesses |= withheld;
}

/// A library may order any two threads that call it, by locks that we do not see.
void synchronise_through_library(Thread& self) {
    constexpr Address libraries = protocol::make_key(protocol::KeyType::Loader, 1);
    const Address pc = self.operation.pc;
    if (!is_in_blind_spot(pc))
        return;
    acquire_at(self, libraries);
    release_at(self, libraries);
}

} // namespace

void apply(Thread& self) {
    Operation& operation = self.operation;
    fence(self, operation.fence_before);
    synchronise_through_library(self);
    if (operation.is_atomic_call)
        access(self);
    else if (operation.apply != nullptr)
        operation.apply(self);
    if (operation.is_assembly) {
        if (operation.kind == Kind::Read)
            lend_loaded_value(self);
        return;
    }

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

void complete(Thread& self) {
    const Operation& operation = self.operation;
    if (operation.kind == Kind::Read)
        std::memcpy(pointer_to(operation.address), &self.atomic.operand, operation.size);
    else
        take_stored_value(self);
    fence(self, operation.fence_after);
    collect_garbage();
}

} // namespace unravel::runtime::c11
