// Each operation reads or writes the word or key that it is about, and some a second key that stands for state with no
// address. Two operations commute unless one writes what the other reads or writes.
#include "recorder/runtime/search/dependence.hpp"

#include "recorder/runtime/primitives/heap.hpp"
#include "recorder/runtime/search/exposure.hpp"
#include "recorder/runtime/search/passages.hpp"
#include "recorder/runtime/search/timeouts.hpp"
#include "recorder/runtime/system/session.hpp"

#include <unistd.h>
#include <utility>

namespace unravel::runtime {
namespace {

using protocol::KeyType;
using protocol::make_key;

constexpr Address all_threads_key = make_key(KeyType::ThreadTable, 1);
constexpr Address total_order_key = make_key(KeyType::ThreadTable, 2);
constexpr Address libraries_key = make_key(KeyType::ThreadTable, 3);

bool has_request = false;
bool main_may_finish = false;
bool has_irregular_locks = false;

void learn(bool& fact) {
    if (!std::exchange(fact, true))
        break_reliance();
}

bool is_c11() {
    return session.memory_model == trace::MemoryModel::C11;
}

/// A cancellation can end any wait, an atomic region holds up every other thread, and a membarrier fences each. A
/// thread can be woken at a futex that its own operation does not name.
bool acts_on_all(const Operation& operation) {
    const Kind kind = operation.kind;
    return kind == Kind::Cancel || kind == Kind::AtomicBegin || kind == Kind::Membarrier || operation.spans_futexes;
}

/// Whether any two such operations on one object commute, or cannot both be ready.
bool only_observes(const Operation& operation, bool is_done) {
    switch (operation.kind) {
    // Under C11 one reader's unlock orders it with the next, so the order of readers shows.
    case Kind::Lock:
        return operation.shared && !is_c11();
    // Only the step itself finds out whether it is a reader's.
    case Kind::Unlock:
        return !is_done || (operation.shared && !is_c11());
    case Kind::Start:
    case Kind::Detach:
    case Kind::Finish:
        return true;
    // One that waits cannot come before the end of its thread, but one that gives up can.
    case Kind::Join:
        return operation.blocking == Blocking::Waits;
    // An allocation takes new memory, unless some thread ever frees a block for it.
    case Kind::Heap:
        return operation.shared && known_writers_of(operation.address) == 0;
    default:
        return false;
    }
}

/// Calls `use(address, writes)` for each object that an operation other than an access is about.
template <class Use>
void for_each_object(const Thread& thread, bool is_done, Use use) {
    const Operation& operation = thread.operation;
    if (operation.kind == Kind::Free) {
        if (const Address list = list_for_freed_block(thread))
            use(list, true);
    } else if (operation.address != 0 && operation.kind != Kind::Request && operation.kind != Kind::Ignore) {
        use(operation.address, !only_observes(operation, is_done));
    }
    if (acts_on_all(operation))
        use(all_threads_key, true);
    // The thread that finishes last runs the exit handlers, if main does not.
    if (operation.kind == Kind::Finish && main_may_finish)
        use(make_key(KeyType::ThreadTable), true);
    // What is printed after the end is lost.
    if (operation.kind == Kind::Exit)
        use(make_key(KeyType::Stream, STDOUT_FILENO), true);
}

/// Under C11, what is seq_cst bounds what every atomic access may see.
ThreadSet rivals_in_total_order(const Thread& thread) {
    const Operation& operation = thread.operation;
    const bool is_in_order = operation.order == Order::SeqCst || operation.fence_before == Order::SeqCst ||
                             operation.fence_after == Order::SeqCst ||
                             (operation.is_atomic_call && thread.atomic.failure_order == Order::SeqCst);
    return is_in_order || operation.is_atomic_call || operation.is_assembly
               ? rivals_for(thread, total_order_key, 1, is_in_order)
               : 0;
}

} // namespace

bool reduces_orders() {
    // What a timeout costs depends on where every other thread stands.
    return session.plan().search.reduces && !has_request && !limits_stalls();
}

void note_pending(const Thread& thread) {
    const Operation& operation = thread.operation;
    if (operation.kind == Kind::Request && !session.plan().search.safety_only)
        learn(has_request);
    if (operation.kind == Kind::Finish && thread.slot == 0)
        learn(main_may_finish);
    if (operation.kind == Kind::Spawn || operation.kind == Kind::Join)
        note_thread_call(thread);
    if (operation.kind == Kind::Finish)
        note_return(thread, thread.stack.end);
    if (operation.kind == Kind::Free)
        note_freeing(thread, operation.address, operation.size);
    for_each_object(thread, false, [&](Address object, bool writes) { note_access(thread, object, 1, writes, false); });
}

ThreadSet rivals_of_step(const Thread& thread) {
    const Operation& operation = thread.operation;
    ThreadSet rivals = is_c11() ? rivals_in_total_order(thread) : 0;
    if (trace::touches_memory(operation.kind))
        rivals |= ender_of_frame(thread, operation.address) | ender_of_frame(thread, operation.source);
    if (operation.source != 0)
        rivals |= rivals_for(thread, operation.source, operation.size, false);
    if (trace::is_access(operation.kind))
        return rivals | rivals_for(thread, operation.address, operation.size, operation.kind != Kind::Read);
    if (operation.kind == Kind::Free)
        rivals |= operation.size > most_bytes_watched ? every_thread
                                                      : rivals_for(thread, operation.address, operation.size, true);
    if (operation.kind == Kind::Finish)
        rivals |= exposed_stack(thread.slot).visitors;
    for_each_object(thread, true,
                    [&](Address object, bool writes) { rivals |= rivals_for(thread, object, 1, writes); });
    return acts_on_all(operation) ? every_thread : rivals;
}

ThreadSet rivals_of_any_move(const Thread& thread) {
    return other_users_of(thread, all_threads_key);
}

ThreadSet rivals_in_libraries(const Thread& thread) {
    return rivals_for(thread, libraries_key, 1, true);
}

bool leads_to_shared_library(const Thread& thread) {
    return changes_library_after(thread) && rivals_in_libraries(thread) != 0;
}

ThreadSet enablers_of(const Thread& thread) {
    const Address object = thread.operation.address;
    return rivals_of_any_move(thread) | ender_of_frame(thread, object) |
           (object != 0 ? other_users_of(thread, object) : 0);
}

void track_locks(Thread& thread) {
    const Operation& operation = thread.operation;
    const bool locks = operation.kind == Kind::Lock;
    if ((!locks && operation.kind != Kind::Unlock) || operation.attempt != Attempt::Done || has_irregular_locks)
        return;
    if (auto* const entry = std::ranges::find(thread.known_locks, locks ? 0 : operation.address);
        entry != thread.known_locks.end())
        *entry = locks ? operation.address : 0;
}

bool trusts_lock_holders() {
    return !has_irregular_locks;
}

void distrust_lock_holders() {
    learn(has_irregular_locks);
}

} // namespace unravel::runtime
