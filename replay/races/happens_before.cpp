#include "replay/races/happens_before.hpp"

#include "replay/inspect/conflict.hpp"

namespace unravel::replay {

using trace::Order;
using trace::Route;

HappensBefore::HappensBefore(const Trace& trace, Edges edges)
    : trace_(trace), edges_(edges), threads_(trace.threads.size()) {
    if (edges == Edges::SpawnAndJoin || std::ranges::none_of(trace.sites, &Site::assembly))
        return;
    for (const Event& event : trace.events.items)
        if (const Site& site = trace.sites[event.site]; site.assembly)
            for_each_word(event.address, site.size, [&](std::uint64_t word) {
                bytes_of_assembly_[word] |= bytes_in_word(word, event.address, site.size);
            });
}

bool HappensBefore::is_word_of_assembly(const Event& event, const Site& site) const {
    bool is_used = false;
    if (!bytes_of_assembly_.empty() && site.size <= sizeof(std::uint64_t) && site.kind != Kind::Free)
        for_each_word(event.address, site.size, [&](std::uint64_t word) {
            const auto bytes = bytes_of_assembly_.find(word);
            is_used = is_used || (bytes != bytes_of_assembly_.end() &&
                                  (bytes->second & bytes_in_word(word, event.address, site.size)) != 0);
        });
    return is_used;
}

/// Times are event numbers, so a thread can go on in the column of one that is known to have finished. That keeps the
/// clocks short in a program that starts a thread for each task.
std::size_t HappensBefore::take_column(const VectorClock& known) {
    const auto gone = std::ranges::find_if(finished_, [&](ThreadId thread) {
        const ThreadState& state = threads_[thread];
        return known.at(state.column) >= state.clock.at(state.column);
    });
    if (gone == finished_.end())
        return columns_++;
    const std::size_t column = threads_[*gone].column;
    finished_.erase(gone);
    return column;
}

void HappensBefore::tick(EventIndex index) {
    const ThreadId thread = trace_.event(index).thread;
    ThreadState& self = threads_[thread];
    if (self.column == SIZE_MAX)
        self.column = take_column(self.clock);
    // The last thread to finish goes on to run the exit handlers.
    if (std::exchange(self.finished, false)) {
        std::erase(finished_, thread);
        self.clock.join(all_finished_);
    }
    self.clock.set(self.column, static_cast<VectorClock::Time>(index + 1));
}

void HappensBefore::add(EventIndex index) {
    const Event& event = trace_.event(index);
    const Site& site = trace_.site(index);
    ThreadState& self = threads_[event.thread];
    tick(index);
    const trace::KindTraits& traits = traits_of(site.kind);
    // A cancellation competes with its target, so its edge is not there in every schedule.
    if (edges_ == Edges::SpawnAndJoin && (traits.route != Route::Thread || traits.conflict != trace::Conflict::None))
        return;
    if (site.attempt == Attempt::Cancelled)
        self.clock.join(self.from_canceller);
    if (site.kind == Kind::Wake)
        std::erase(primitives_[event.address].waiters, event.thread);
    if (site.attempt != Attempt::Done)
        return;

    if (trace::may_be_private(site.kind)) {
        const bool is_locked = site.assembly && site.kind == Kind::Rmw;
        if (is_locked)
            self.fence(Order::SeqCst);
        if (trace::is_atomic(site.order)) {
            access(index, site);
        } else if (is_word_of_assembly(event, site)) {
            // Even a plain one orders what is around it on x86, though it is a race itself.
            Site as_compiled = site;
            as_compiled.order = site.kind == Kind::Read ? Order::Acquire : Order::Release;
            access(index, as_compiled);
        }
    } else if (site.kind == Kind::Fence) {
        self.fence(site.order);
    } else if (trace::fences_every_thread(site.kind, event.value)) {
        fence_every_thread(self);
    } else if (traits.route == Route::Object) {
        on_object(event, site);
    } else if (traits.route == Route::WaitQueue) {
        on_wait_queue(event, site);
    } else if (traits.route == Route::Thread) {
        on_thread(event, site);
    } else if (traits.route == Route::Channel) {
        on_descriptor(event, site);
    }
}

void HappensBefore::ThreadState::fence(Order order) {
    if (acquires(order))
        clock.join(for_acquire_fence);
    if (releases(order))
        at_release_fence = clock;
}

void HappensBefore::fence_every_thread(ThreadState& caller) {
    caller.fence(Order::SeqCst);
    const VectorClock at_call = caller.clock;
    for (ThreadState& other : threads_) {
        if (&other == &caller || other.finished)
            continue;
        other.clock.join(at_call);
        other.fence(Order::SeqCst);
        caller.clock.join(other.clock);
    }
    caller.clock.join(all_finished_);
    caller.fence(Order::SeqCst);
}

void HappensBefore::access(EventIndex index, const Site& site) {
    const Event& event = trace_.event(index);
    const ThreadState& self = threads_[event.thread];
    const trace::Sighting* sighting = sighting_of(trace_, index);
    if (loads(site))
        load(event, site, sighting);
    const VectorClock& given = releases(site.order) ? self.clock : self.at_release_fence;
    if (enters_buffer(trace_, index))
        stores_[{event.thread, event.step}] = given;
    else if (stores(site))
        store(event, site, given, sighting);
    else if (const auto buffered = site.kind == Kind::Flush ? stores_.find({event.thread, event.step}) : stores_.end();
             buffered != stores_.end())
        store(event, site, stores_.extract(buffered).mapped());
}

/// Where the store is not known, erring towards more order can only spare a report.
const VectorClock& HappensBefore::seen_in(const Atomic& atomic, const trace::Sighting* sighting) const {
    if (sighting == nullptr)
        return atomic.released;
    const auto store = stores_.find({sighting->store_thread, sighting->store_step});
    return store != stores_.end() ? store->second : atomic.ever_released;
}

void HappensBefore::load(const Event& event, const Site& site, const trace::Sighting* sighting) {
    ThreadState& self = threads_[event.thread];
    VectorClock& learner = acquires(site.order) ? self.clock : self.for_acquire_fence;
    for_each_word(event.address, site.size, [&](std::uint64_t word) {
        for (const Atomic& atomic : atomics_[word])
            if (atomic.address - event.address < site.size || event.address - atomic.address < atomic.size)
                learner.join(seen_in(atomic, sighting));
    });
}

void HappensBefore::store(const Event& event, const Site& site, const VectorClock& given,
                          const trace::Sighting* sighting) {
    for_each_word(event.address, site.size, [&](std::uint64_t word) {
        std::vector<Atomic>& known = atomics_[word];
        auto atomic = std::ranges::find_if(
            known, [&](const Atomic& other) { return other.address == event.address && other.size == site.size; });
        if (atomic == known.end())
            atomic = known.insert(atomic, {event.address, site.size});
        // A read-modify-write continues every release sequence. In C11, so does a store by the thread that began it.
        // C++20 has dropped that, and the c11 model follows C++20, so its races have to be seen here too.
        VectorClock& own = atomic->by_author[event.thread];
        own.join(given);
        if (site.kind == Kind::Rmw) {
            if (sighting != nullptr)
                atomic->released = seen_in(*atomic, sighting);
            atomic->released.join(given);
        } else {
            atomic->released = model_of(trace_) == MemoryModel::C11 ? given : own;
            std::erase_if(atomic->by_author, [&](const auto& entry) { return entry.first != event.thread; });
        }
        if (model_of(trace_) == MemoryModel::C11) {
            stores_[{event.thread, event.step}] = atomic->released;
            atomic->ever_released.join(atomic->released);
        }
    });
}

void HappensBefore::on_object(const Event& event, const Site& site) {
    VectorClock& clock = threads_[event.thread].clock;
    Primitive& object = primitives_[event.address];
    if (traits_of(site.kind).has(trace::Acquires)) {
        clock.join(object.released);
        if (!site.shared)
            clock.join(object.by_readers);
    }
    if (traits_of(site.kind).has(trace::Releases))
        (site.shared ? object.by_readers : object.released).join(clock);
    // The guard of a static local is set, and later callers only load it.
    if (site.kind == Kind::Unlock && event.value != 0)
        store(event, {.kind = Kind::Write, .order = Order::Release, .size = site.size}, clock);
}

void HappensBefore::on_wait_queue(const Event& event, const Site& site) {
    ThreadState& self = threads_[event.thread];
    const auto object = [&]() -> Primitive& { return primitives_[event.address]; };
    switch (site.kind) {
    case Kind::Wait:
        object().waiters.push_back(event.thread);
        if (site.shared)
            object().released.join(self.clock);
        break;
    case Kind::Signal:
        // The thread may have begun its wait at another futex.
        std::erase(object().waiters, event.value);
        if (event.value < threads_.size())
            threads_[event.value].from_waker.join(self.clock);
        break;
    case Kind::Broadcast:
        if (site.shared)
            self.clock.join(std::exchange(object().released, {}));
        for (const ThreadId waiter : std::exchange(object().waiters, {}))
            threads_[waiter].from_waker.join(self.clock);
        break;
    case Kind::Wake:
        self.clock.join(self.from_waker);
        break;
    default:
        break;
    }
}

void HappensBefore::on_thread(const Event& event, const Site& site) {
    ThreadState& self = threads_[event.thread];
    if (site.kind == Kind::Spawn) {
        threads_[event.value].clock.join(self.clock);
    } else if (site.kind == Kind::Join) {
        self.clock.join(threads_[event.value].clock);
    } else if (site.kind == Kind::Cancel) {
        threads_[event.value].from_canceller.join(self.clock);
    } else if (site.kind == Kind::Finish) {
        self.finished = true;
        finished_.push_back(event.thread);
        all_finished_.join(self.clock);
    }
}

/// Which bytes a receiver got is not tracked, so it is ordered after everything sent on that channel. An end of file
/// or a connection comes from a change to some other descriptor.
void HappensBefore::on_descriptor(const Event& event, const Site& site) {
    VectorClock& clock = threads_[event.thread].clock;
    VectorClock& channel = channels_[static_cast<std::uint32_t>(event.detail >> 32)];
    if (site.kind == Kind::Send) {
        channel.join(clock);
        all_channels_.join(clock);
    } else if (site.kind == Kind::Descriptor) {
        if (!trace::is_about_outside(event.value))
            descriptor_changes_.join(clock);
    } else {
        clock.join(site.kind == Kind::Poll ? all_channels_ : channel);
        clock.join(descriptor_changes_);
    }
}

} // namespace unravel::replay
