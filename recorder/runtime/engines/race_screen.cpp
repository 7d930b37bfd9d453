#include "recorder/runtime/engines/race_screen.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <utility>

namespace unravel::runtime {
namespace {

using trace::Route;

// A run that needs more than these is long enough for a process of its own to cost little beside it.
constexpr std::uint32_t most_threads = 64;
constexpr std::size_t most_words = 1 << 16;
constexpr std::size_t most_touches = 1 << 17;
constexpr std::size_t most_objects = 1 << 12;

constexpr Address word_size = 8;

/// The threads of this run so far. A clock has no meaning beyond them.
std::uint32_t width = 0;

/// By thread number: the last of its steps that is known to come before.
struct Clock {
    std::array<std::uint32_t, most_threads> times;

    void join(const Clock& other) {
        for (std::uint32_t thread = 0; thread < width; ++thread)
            times[thread] = std::max(times[thread], other.times[thread]);
    }
};

struct ThreadClocks {
    Clock now;
    Clock at_release_fence;
    Clock for_acquire_fence; ///< What its relaxed loads have seen.
    Clock from_waker;
};

/// An atomic, a lock, or anything else that passes order on.
struct Object {
    Clock released;
    Clock by_readers;
    std::uint64_t waiters; ///< A bit for each thread.
};

struct Touch {
    std::uint32_t next; ///< The word's earlier touch, or 0.
    std::uint32_t time;
    std::uint8_t thread;
    std::uint8_t bytes;
    bool stores;
    bool is_atomic;
};

std::uint32_t run = 0;

/// From a key to a number, which starts as 0. It is empty again in each run, with no need to clear it.
template <std::size_t most>
class Table {
public:
    /// Null if it is full.
    std::uint32_t* find(std::uint64_t key) {
        if (std::exchange(counted_in_, run) != run)
            count_ = 0;
        constexpr std::uint64_t golden_ratio = 0x9e3779b97f4a7c15;
        for (std::size_t place = key * golden_ratio >> (64 - std::countr_zero(2 * most));; ++place) {
            Entry& entry = entries_[place % entries_.size()];
            if (entry.run != run) {
                if (count_++ >= most)
                    return nullptr;
                entry = {key, run, 0};
            }
            if (entry.key == key)
                return &entry.value;
        }
    }

private:
    struct Entry {
        std::uint64_t key;
        std::uint32_t run;
        std::uint32_t value;
    };

    std::array<Entry, 2 * most> entries_;
    std::size_t count_;
    std::uint32_t counted_in_;
};

std::array<ThreadClocks, most_threads> threads;
Table<most_words> latest_touches;
std::array<Touch, most_touches> touches;
std::uint32_t touches_used = 0;
Table<most_objects> object_numbers;
std::array<Object, most_objects + 1> objects;
std::uint32_t objects_used = 0;

/// An atomic goes by its size too, and anything else has size 0.
Object* object_at(Address address, std::uint32_t size = 0) {
    constexpr int free_bits_from = 56;
    std::uint32_t* const number = object_numbers.find(address ^ std::uint64_t{size} << free_bits_from);
    if (number == nullptr)
        return nullptr;
    if (*number == 0)
        objects[*number = ++objects_used] = {};
    return &objects[*number];
}

bool touch_word(Address word, Touch now) {
    std::uint32_t* const latest = latest_touches.find(word);
    if (latest == nullptr)
        return false;
    const Clock& known = threads[now.thread].now;
    std::uint32_t spare = 0;
    for (std::uint32_t* link = latest; *link != 0;) {
        Touch& old = touches[*link];
        const bool is_ordered = old.time <= known.times[old.thread];
        if (!is_ordered && (old.bytes & now.bytes) != 0 && (old.stores || now.stores) &&
            !(old.is_atomic && now.is_atomic))
            return false;
        // Whatever races with the old one from here on also races with this one.
        if (is_ordered && (old.bytes & ~now.bytes) == 0 && (now.stores || !old.stores) &&
            (old.is_atomic || !now.is_atomic))
            spare = std::exchange(*link, old.next);
        else
            link = &old.next;
    }
    if (spare == 0 && (spare = ++touches_used) >= touches.size())
        return false;
    now.next = std::exchange(*latest, spare);
    touches[spare] = now;
    return true;
}

bool touch(Address start, std::uint32_t size, Touch now) {
    const Address end = start + size;
    const Address last_checked = start + std::min(size, trace::max_value_size) - 1;
    for (Address word = start / word_size; size != 0 && word <= last_checked / word_size; ++word) {
        const Address first_byte = std::max(start, word * word_size) % word_size;
        const Address end_byte = std::min(end - word * word_size, word_size);
        now.bytes = static_cast<std::uint8_t>((1U << end_byte) - (1U << first_byte));
        if (!touch_word(word, now))
            return false;
    }
    return true;
}

bool order_by_atomic(ThreadClocks& self, Address address, std::uint32_t size, Kind kind, Order order) {
    Object* const atomic = object_at(address, size);
    if (atomic == nullptr)
        return false;
    if (trace::is_load(kind))
        (trace::acquires(order) ? self.now : self.for_acquire_fence).join(atomic->released);
    const Clock& given = trace::releases(order) ? self.now : self.at_release_fence;
    if (kind == Kind::Rmw)
        atomic->released.join(given);
    else if (kind == Kind::Write)
        atomic->released = given;
    return true;
}

bool access(std::uint32_t thread, const Operation& operation) {
    ThreadClocks& self = threads[thread];
    const bool is_atomic = trace::is_atomic(operation.order);
    // A destructor stores the pointer to the table of virtual functions that is there already.
    const bool keeps_its_table =
        operation.kind == Kind::Write && operation.order == Order::Plain && operation.detail == 1;
    const Touch read{.time = self.now.times[thread], .thread = static_cast<std::uint8_t>(thread)};
    Touch own = read;
    own.stores = operation.kind != Kind::Read && !keeps_its_table;
    own.is_atomic = is_atomic;
    return (!is_atomic || order_by_atomic(self, operation.address, operation.size, operation.kind, operation.order)) &&
           (operation.source == 0 || touch(operation.source, operation.size, read)) &&
           touch(operation.address, operation.size, own);
}

bool order_by_object(ThreadClocks& self, const Operation& operation) {
    Object* const object = object_at(operation.address);
    if (object == nullptr)
        return false;
    if (traits_of(operation.kind).has(trace::Acquires)) {
        self.now.join(object->released);
        if (!operation.shared)
            self.now.join(object->by_readers);
    }
    if (traits_of(operation.kind).has(trace::Releases))
        (operation.shared ? object->by_readers : object->released).join(self.now);
    // The guard of a static local is set, and later callers only load it.
    return operation.kind != Kind::Unlock || operation.value == 0 ||
           order_by_atomic(self, operation.address, operation.size, Kind::Write, Order::Release);
}

/// A barrier's waits are the shared ones.
bool order_by_wait_queue(std::uint32_t thread, const Operation& operation) {
    ThreadClocks& self = threads[thread];
    Object* const queue = object_at(operation.address);
    if (queue == nullptr)
        return false;
    const auto bit_of = [](std::uint64_t number) { return std::uint64_t{1} << number; };
    if (operation.kind == Kind::Wake)
        queue->waiters &= ~bit_of(thread);
    if (operation.attempt != Attempt::Done)
        return true;
    if (operation.kind == Kind::Wait) {
        queue->waiters |= bit_of(thread);
        if (operation.shared)
            queue->released.join(self.now);
    } else if (operation.kind == Kind::Signal && operation.value < width) {
        queue->waiters &= ~bit_of(operation.value);
        threads[operation.value].from_waker.join(self.now);
    } else if (operation.kind == Kind::Broadcast) {
        if (operation.shared)
            self.now.join(std::exchange(queue->released, {}));
        for (; queue->waiters != 0; queue->waiters &= queue->waiters - 1)
            threads[static_cast<std::size_t>(std::countr_zero(queue->waiters))].from_waker.join(self.now);
    } else if (operation.kind == Kind::Wake) {
        self.now.join(self.from_waker);
    }
    return true;
}

bool order_by_thread(ThreadClocks& self, const Operation& operation) {
    if (operation.kind == Kind::Spawn) {
        if (operation.value >= most_threads)
            return false;
        for (; width <= operation.value; ++width)
            threads[width] = {};
        threads[operation.value].now = self.now;
    } else if (operation.kind == Kind::Join && operation.value < width) {
        self.now.join(threads[operation.value].now);
    }
    return true;
}

} // namespace

void begin_race_screen() {
    ++run;
    width = 1;
    threads[0] = {};
    touches_used = objects_used = 0;
}

bool passes_race_screen(const Thread& thread) {
    if (thread.number >= width)
        return false;
    const Operation& operation = thread.operation;
    ThreadClocks& self = threads[thread.number];
    ++self.now.times[thread.number];
    const Route route = traits_of(operation.kind).route;
    if (route == Route::WaitQueue)
        return order_by_wait_queue(thread.number, operation);
    if (operation.attempt != Attempt::Done)
        return true;
    if (trace::may_be_private(operation.kind))
        return access(thread.number, operation);
    if (operation.kind == Kind::Fence) {
        if (trace::acquires(operation.order))
            self.now.join(self.for_acquire_fence);
        if (trace::releases(operation.order))
            self.at_release_fence = self.now;
    }
    return route == Route::Object   ? order_by_object(self, operation)
           : route == Route::Thread ? order_by_thread(self, operation)
                                    : true;
}

} // namespace unravel::runtime
