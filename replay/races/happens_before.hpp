// The happens-before order of C and C++ ([intro.races]), with the order that POSIX gives its primitives.
#pragma once

#include "replay/races/vector_clock.hpp"
#include "replay/vocabulary.hpp"

#include <map>
#include <unordered_map>

namespace unravel::replay {

/// Takes a trace's events in order. The trace must outlive it.
class HappensBefore {
public:
    enum class Edges : std::uint8_t {
        All,
        SpawnAndJoin, ///< Only those that hold in every schedule.
    };

    explicit HappensBefore(const Trace& trace, Edges edges = Edges::All);

    void add(EventIndex index);

    /// Whether an event that has been added happens before the latest one of a thread, or is that one.
    bool precedes(EventIndex earlier, ThreadId thread) const {
        return threads_[thread].clock.at(threads_[trace_.event(earlier).thread].column) > earlier;
    }

    /// Code that is written for x86 mixes inline assembly with volatile accesses to the same word, as when a lock is
    /// taken with xchg and released with a store. Those count as atomic too.
    bool acts_as_atomic(const Event& event, const Site& site) const {
        return trace::is_atomic(site.order) ||
               (site.order == trace::Order::Volatile && is_word_of_assembly(event, site));
    }

private:
    struct ThreadState {
        void fence(trace::Order order);

        std::size_t column = SIZE_MAX;
        bool finished = false;
        VectorClock clock;
        VectorClock at_release_fence;
        VectorClock for_acquire_fence; ///< What its relaxed loads have seen.
        VectorClock from_waker;
        VectorClock from_canceller;
    };

    struct Atomic {
        std::uint64_t address = 0;
        std::uint32_t size = 0;
        VectorClock released;                      ///< By the release sequences that its latest store belongs to.
        std::map<ThreadId, VectorClock> by_author; ///< The same, by the thread that began them.
        VectorClock ever_released;                 ///< Only under C11.
    };

    /// A lock, semaphore, barrier or annotated object.
    struct Primitive {
        VectorClock released;
        VectorClock by_readers;
        std::vector<ThreadId> waiters;
    };

    void tick(EventIndex index);
    std::size_t take_column(const VectorClock& known);
    void fence_every_thread(ThreadState& caller);
    bool is_word_of_assembly(const Event& event, const Site& site) const;
    void access(EventIndex index, const Site& site);
    void load(const Event& event, const Site& site, const trace::Sighting* sighting);
    void store(const Event& event, const Site& site, const VectorClock& given,
               const trace::Sighting* sighting = nullptr);
    const VectorClock& seen_in(const Atomic& atomic, const trace::Sighting* sighting) const;
    void on_object(const Event& event, const Site& site);
    void on_wait_queue(const Event& event, const Site& site);
    void on_thread(const Event& event, const Site& site);
    void on_descriptor(const Event& event, const Site& site);

    const Trace& trace_;
    Edges edges_;
    std::unordered_map<std::uint64_t, std::uint8_t> bytes_of_assembly_; ///< By word: those that it accesses.
    std::vector<ThreadState> threads_;
    std::size_t columns_ = 0;
    std::vector<ThreadId> finished_;
    VectorClock all_finished_;
    std::unordered_map<std::uint64_t, std::vector<Atomic>> atomics_; ///< By word.
    /// By thread and step: what a store releases. Under TSO until it is flushed, and under C11 for good.
    std::map<std::pair<ThreadId, std::uint64_t>, VectorClock> stores_;
    std::unordered_map<std::uint64_t, Primitive> primitives_;
    std::unordered_map<std::uint32_t, VectorClock> channels_;
    VectorClock all_channels_;
    VectorClock descriptor_changes_;
};

} // namespace unravel::replay
