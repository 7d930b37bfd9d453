#include "replay/cause/orderings.hpp"

#include "proto/address_map.hpp"
#include "replay/inspect/conflict.hpp"
#include "replay/races/happens_before.hpp"

#include <map>

namespace unravel::replay {
namespace {

enum class Role : std::uint8_t { None, Looks, Changes };

/// What an operation on a lock, a wait queue or a semaphore does to it, as though that were a variable. An unlock or a
/// wake-up has no role, since it only follows from the operation that competed.
Role role_on_primitive(const Site& site) {
    const trace::KindTraits& traits = traits_of(site.kind);
    if (traits.subject != trace::Subject::Primitive)
        return Role::None;
    const bool gave_up = site.attempt == Attempt::Busy || site.attempt == Attempt::TimedOut;
    const bool shares_lock = site.shared && traits.route == trace::Route::Object;
    if (traits.conflict == trace::Conflict::Observes || (traits.has(trace::Acquires) && (gave_up || shares_lock)))
        return Role::Looks;
    return traits.conflict == trace::Conflict::Follows ? Role::None : Role::Changes;
}

/// Memory is known by its word. Whatever else threads compete for gets a number that no word has.
enum class Space : std::uint8_t { Primitive = 1, Channel, Descriptor };

std::uint64_t location_in(Space space, std::uint64_t number) {
    constexpr int space_shift = 61;
    return number ^ static_cast<std::uint64_t>(space) << space_shift;
}

class OrderingFinder {
public:
    explicit OrderingFinder(const Trace& trace)
        : trace_(trace), order_(trace), fixed_order_(trace, HappensBefore::Edges::SpawnAndJoin),
          accesses_(trace.threads.size()), latest_access_(trace.threads.size()), previous_access_(trace.size(), none),
          next_access_(trace.size(), none) {}

    std::vector<Ordering> run() {
        for (EventIndex index = 0; index < trace_.size(); ++index) {
            order_.add(index);
            fixed_order_.add(index);
            first_of_event_ = found_.size();
            add(index);
        }
        add_what_came_after();
        if (trace_.outcome.verdict == Verdict::Deadlock)
            mark_hangs();
        return std::move(found_);
    }

private:
    static constexpr EventIndex none = SIZE_MAX;
    static constexpr std::uint8_t whole = 0xff;

    /// An operation that the next conflicting one will be paired with.
    struct Touch {
        EventIndex earliest;
        EventIndex latest; ///< Differs for a read that was repeated.
        std::uint8_t bytes;
        bool changes;
    };

    void add(EventIndex index) {
        const Event& event = trace_.event(index);
        const Site& site = trace_.site(index);
        if (const auto freed = freed_by_.find(event.object);
            freed != freed_by_.end() && trace::touches_memory(site.kind))
            pair(freed->second, index);
        if (site.kind == Kind::Free) {
            if (event.object != 0)
                freed_by_.emplace(event.object, index);
        } else if (trace::may_be_private(site.kind)) {
            add_access(index);
        } else if (trace::is_on_descriptor(site.kind)) {
            add_descriptor_call(index);
        } else if (const Role role = role_on_primitive(site); role != Role::None) {
            touch(location_in(Space::Primitive, event.address), index, whole, role == Role::Changes);
        }
    }

    void add_access(EventIndex index) {
        const Event& event = trace_.event(index);
        const Site& site = trace_.site(index);
        if (site.kind != Kind::Flush)
            accesses_[event.thread].push_back(index);
        if (enters_buffer(trace_, index)) {
            buffered_[{event.thread, event.step}] = index;
            return;
        }
        if (const auto [entry, added] = latest_access_[event.thread].try_emplace(event.address, index); !added) {
            previous_access_[index] = std::exchange(entry.value(), index);
            next_access_[previous_access_[index]] = index;
        }
        const bool changes = effective_kind(trace_, index) != Kind::Read;
        for_each_word(trace_, index, [&](std::uint64_t word) {
            touch(word, index, bytes_in_word(word, event.address, site.size), changes);
        });
    }

    /// Opening or closing a descriptor competes with every use of its number, and data competes within its channel.
    void add_descriptor_call(EventIndex index) {
        const Site& site = trace_.site(index);
        const std::uint64_t detail = trace_.event(index).detail;
        if (site.kind == Kind::Poll ||
            (site.kind == Kind::Descriptor && trace::is_about_outside(trace_.event(index).value)))
            return;
        if (static_cast<std::int32_t>(detail) >= 0)
            touch(location_in(Space::Descriptor, detail & UINT32_MAX), index, whole, site.kind == Kind::Descriptor);
        if (site.kind != Kind::Descriptor)
            touch(location_in(Space::Channel, detail >> 32), index, whole, site.attempt != Attempt::Busy);
    }

    void touch(std::uint64_t location, EventIndex index, std::uint8_t bytes, bool changes) {
        const Event& event = trace_.event(index);
        std::vector<Touch>& open = open_[location];
        std::erase_if(open, [&](const Touch& old) { return is_earlier_block(old.latest, index); });
        const auto is_own_read = [&](const Touch& old) {
            return !old.changes && (old.bytes & bytes) != 0 && trace_.event(old.latest).thread == event.thread;
        };
        const auto repeated = std::ranges::find_if(open, [&](const Touch& old) {
            return is_own_read(old) && old.bytes == bytes && trace_.event(old.latest).site == event.site;
        });
        if (!changes && repeated != open.end()) {
            repeated->latest = index;
            return;
        }
        // If the thread has read the old value, that read is the one that competed with its store.
        const bool has_looked = changes && std::ranges::any_of(open, is_own_read);
        for (const Touch& old : open) {
            if ((old.bytes & bytes) == 0 || (old.changes ? has_looked : !changes))
                continue;
            pair(old.earliest, index);
            pair(old.latest, index);
        }
        // A wait that never ended changed nothing, and nor did a store that C11 ordered before the latest one.
        if (trace_.site(index).attempt == Attempt::Blocked || trace_.site(index).buffered)
            return;
        if (changes) {
            for (Touch& old : open)
                old.bytes &= ~bytes;
            std::erase_if(open, [](const Touch& old) { return old.bytes == 0; });
        }
        open.push_back({index, index, bytes, changes});
    }

    bool is_earlier_block(EventIndex old, EventIndex now) const {
        const trace::ObjectId object = trace_.event(now).object;
        return trace_.event(old).object != object && trace_.objects[object].storage == trace::Storage::Heap;
    }

    void pair(EventIndex first, EventIndex second) {
        const Event& later = trace_.event(second);
        const ThreadId earlier_thread = trace_.event(first).thread;
        if (earlier_thread == later.thread || commute(trace_.site(first).kind, trace_.site(second).kind) ||
            fixed_order_.precedes(first, later.thread))
            return;
        // Wide accesses meet in many words.
        if (std::ranges::count(found_.begin() + static_cast<std::ptrdiff_t>(first_of_event_), found_.end(), first,
                               &Ordering::first) != 0)
            return;
        const auto latest = latest_access_[earlier_thread].find(trace_.event(first).address);
        const bool is_access = trace::may_be_private(trace_.site(first).kind) && trace_.site(first).kind != Kind::Free;
        // For now `after` holds the access before the one that is wanted, which has yet to happen.
        found_.push_back({.first = first,
                          .second = second,
                          .before = known(previous_access_[second]),
                          .after = is_access ? std::optional(latest->second) : std::nullopt,
                          .first_thread_at = latest_access_before(earlier_thread, second),
                          .second_thread_at = latest_access_before(later.thread, first),
                          .concurrent = !order_.precedes(first, later.thread),
                          .stale = is_stale(first, second)});
    }

    std::optional<EventIndex> latest_access_before(ThreadId thread, EventIndex end) const {
        const auto next = std::ranges::lower_bound(accesses_[thread], end);
        return next != accesses_[thread].begin() ? std::optional(*std::prev(next)) : std::nullopt;
    }

    bool is_stale(EventIndex first, EventIndex second) const {
        if (model_of(trace_) == MemoryModel::C11)
            return trace_.site(second).buffered ||
                   (loads(trace_.site(second)) && stores(trace_.site(first)) && sighting_of(trace_, second) != nullptr);
        const auto store = buffered_.find({trace_.event(second).thread, trace_.event(second).step});
        return trace_.site(second).kind == Kind::Flush && loads(trace_.site(first)) && store != buffered_.end() &&
               store->second < first;
    }

    static std::optional<EventIndex> known(EventIndex index) {
        return index != none ? std::optional(index) : std::nullopt;
    }

    /// Either thread of a lost update could have been the one to store last, and it is the same bug. So each read is
    /// paired with the other thread's store, though for one of them its own store lies in between.
    void add_what_came_after() {
        const auto is = [&](std::optional<EventIndex> index, Kind kind) {
            return index && effective_kind(trace_, *index) == kind;
        };
        const auto by_second = [](const Ordering& a, const Ordering& b) { return a.second < b.second; };
        std::vector<Ordering> mirrors;
        for (Ordering& one : found_) {
            const std::optional<EventIndex> last_look = one.after;
            one.after = last_look ? known(next_access_[*last_look]) : std::nullopt;
            one.lost_update = one.first == last_look && is(one.first, Kind::Read) && is(one.before, Kind::Read) &&
                              is(one.second, Kind::Write) && is(one.after, Kind::Write);
            if (one.lost_update && one.before && one.after)
                mirrors.push_back({.first = *one.before,
                                   .second = *one.after,
                                   .before = one.first,
                                   .concurrent = one.concurrent,
                                   .lost_update = true});
        }
        found_.insert(found_.end(), mirrors.begin(), mirrors.end());
        std::ranges::stable_sort(found_, by_second);
    }

    void mark_hangs() {
        std::map<ThreadId, EventIndex> waits;
        for (EventIndex index = trace_.size(); index-- > 0 && trace_.site(index).attempt == Attempt::Blocked;)
            waits[trace_.event(index).thread] = index;
        const auto wait_of = [&](EventIndex index) {
            const auto wait = waits.find(trace_.event(index).thread);
            return wait != waits.end() ? std::optional(wait->second) : std::nullopt;
        };
        for (Ordering& one : found_) {
            // It went to sleep on a value that has changed since. Waiting for a lock or a thread is no such sleep.
            if (const auto wait = wait_of(one.first);
                wait && !one.after && effective_kind(trace_, one.first) == Kind::Read)
                one.hangs = trace_.site(*wait).kind != Kind::Lock && trace_.site(*wait).kind != Kind::Join;
            // It spins on the last value that was ever stored there.
            if (const auto wait = wait_of(one.second); wait && trace_.site(*wait).kind == Kind::Spin &&
                                                       overlap(trace_, one.second, *wait) && is_last_change(one.first))
                one.hangs = true;
        }
    }

    bool is_last_change(EventIndex index) const {
        const auto open = open_.find(trace_.event(index).address / 8);
        return open != open_.end() &&
               std::ranges::any_of(open->second, [&](const Touch& old) { return old.changes && old.latest == index; });
    }

    const Trace& trace_;
    HappensBefore order_;
    HappensBefore fixed_order_;
    AddressMap<std::vector<Touch>> open_;
    std::vector<std::vector<EventIndex>> accesses_;     ///< By thread.
    std::vector<AddressMap<EventIndex>> latest_access_; ///< By thread.
    std::vector<EventIndex> previous_access_;           ///< By the same thread to the same address.
    std::vector<EventIndex> next_access_;
    AddressMap<EventIndex> freed_by_;                                   ///< By object.
    std::map<std::pair<ThreadId, std::uint64_t>, EventIndex> buffered_; ///< Under TSO, by thread and step.
    std::vector<Ordering> found_;
    std::size_t first_of_event_ = 0; ///< In `found_`, for the event in hand.
};

} // namespace

Kind effective_kind(const Trace& trace, EventIndex index) {
    const Event& event = trace.event(index);
    const Kind kind = trace.site(index).kind;
    const bool changes_nothing = kind == Kind::Rmw && event.wide_size == 0 && event.value == event.detail;
    return changes_nothing || kind == Kind::Spin ? Kind::Read : kind;
}

std::vector<Ordering> find_orderings(const Trace& trace) {
    return OrderingFinder(trace).run();
}

} // namespace unravel::replay
