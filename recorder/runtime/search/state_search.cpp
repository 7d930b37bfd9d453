#include "recorder/runtime/search/state_search.hpp"

#include "recorder/runtime/backends/fibers.hpp"
#include "recorder/runtime/backends/guard.hpp"
#include "recorder/runtime/base/digest.hpp"
#include "recorder/runtime/engines/deadlock.hpp"
#include "recorder/runtime/models/c11_history.hpp"
#include "recorder/runtime/search/interner.hpp"
#include "recorder/runtime/search/memory_states.hpp"
#include "recorder/runtime/search/move_cache.hpp"
#include "recorder/runtime/search/sharing.hpp"
#include "recorder/runtime/search/thread_states.hpp"
#include "recorder/runtime/search/unhooked_stores.hpp"
#include "recorder/runtime/search/verify_engine.hpp"
#include "recorder/runtime/system/modules.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

#include <bit>
#include <sys/syscall.h>
#include <utility>

namespace unravel::runtime {
namespace {

using protocol::Edge;
using protocol::Halt;
using protocol::Move;
using protocol::ThreadSet;

constexpr std::uint32_t first_pause = 1 << 15;
constexpr std::uint32_t pause_factor = 4;

template <class T>
Bytes bytes_of(const T& value) {
    return {reinterpret_cast<const char*>(&value), sizeof(T)};
}

bool is_blocked(const Thread& thread) {
    return !attempt_now(thread) && waits_for_ever(thread);
}

using Prospects = std::array<Prospect*, protocol::max_verified_threads>;

Prospect prospect_now(const Thread& thread) {
    const Operation& operation = thread.operation;
    const bool blocked = is_blocked(thread);
    return {.requested_section = thread.requested_section,
            .holder = blocked && operation.holder != nullptr ? operation.holder(thread) : trace::no_thread,
            .is_known = true,
            .is_enabled = is_enabled(thread),
            .is_blocked = blocked,
            .joins = operation.kind == Kind::Join,
            .has_buffered_stores = !thread.stores.is_empty(),
            .is_newborn = thread.newborn,
            .is_in_region = thread.atomic_depth > 0,
            .footprint = is_enabled(thread) && thread.atomic_depth == 0 ? footprint_of(thread) : Footprint{}};
}

/// As in engines/deadlock.hpp. `prospects` is null for a thread that does not run.
bool is_in_wait_cycle(const Prospects& prospects, std::uint32_t thread) {
    std::uint32_t link = thread;
    for (std::size_t length = 1; length <= prospects.size(); ++length) {
        link = prospects[link]->holder;
        if (link >= prospects.size() || prospects[link] == nullptr || !prospects[link]->is_blocked)
            return false;
        if (link == thread)
            return length > 1;
    }
    return false;
}

void look_for_races(std::uint32_t node, const Prospects& prospects, std::uint32_t count) {
    for (std::uint32_t one = 0; one < count; ++one) {
        if (prospects[one] == nullptr || !prospects[one]->footprint.is_plain())
            continue;
        for (std::uint32_t other = 0; other < count; ++other)
            if (prospects[other] != nullptr && (other > one || !prospects[other]->footprint.is_plain()))
                check_pending_pair(node, prospects[one]->footprint, prospects[other]->footprint);
    }
}

class Search {
public:
    [[noreturn]] void run() {
        for (Interner* interner : {&histories_, &moves_, &outputs_})
            interner->clear();
        start_memory_states();
        start_thread_states();
        start_sharing();
        const State first = save(nullptr, true);
        for (;;) {
            load(first);
            states_.clear();
            add_state(first);
            edges_ = 0;
            cache_.clear(session.plan().search.reduces && !has_history());
            renew_reliance();
            forget_races();
            search_while_sound();
        }
    }

private:
    static protocol::SearchStatus& status() { return session.channel->search; }
    static protocol::StateGraph& graph() { return session.channel->graph; }
    static bool has_history() { return session.memory_model == trace::MemoryModel::C11; }

    /// Going on for a while after a wrong assumption finds the next ones too, and so saves new starts.
    void search_while_sound() {
        std::uint32_t last_node = UINT32_MAX;
        std::uint32_t next_pause = first_pause;
        for (std::uint32_t node = 0; node <= last_node; ++node) {
            status().expanded = node;
            const Halt limit = node == states_.size() ? Halt::Done : check_limits(node);
            if (reliance_is_broken() && limit != Halt::None)
                return;
            if (limit != Halt::None)
                halt(limit);
            if (reliance_is_broken()) {
                last_node = std::min(last_node, 2 * node + 64);
            } else if (node >= next_pause) {
                pause();
                next_pause *= pause_factor;
            }
            expand(node);
        }
    }

    Halt check_limits(std::uint32_t node) {
        constexpr std::uint32_t nodes_between_looks = 256;
        constexpr std::size_t margin = 1 << 20;
        const protocol::SnapshotSearch& limits = session.plan().search;
        if (states_.size() >= limits.max_states)
            return Halt::States;
        if (node % nodes_between_looks != 0)
            return Halt::None;
        status().progress.store(states_.size(), std::memory_order_relaxed);
        // The launcher needs about as much again for each node to look for cycles.
        const std::size_t memory = states_.memory() + cache_.memory() + histories_.memory() + moves_.memory() +
                                   size_of_memory_states() + size_of_thread_states() + size_of_sharing() +
                                   std::size_t{3} * node * sizeof(protocol::Node) + edges_ * sizeof(Edge);
        const bool is_full = states_.size() + margin > graph().nodes.size() || edges_ + margin > graph().edges.size();
        return memory >= limits.max_memory || is_full ? Halt::Memory : Halt::None;
    }

    [[noreturn]] void halt(Halt reason) {
        status().progress = states_.size();
        halt_search(reason);
    }

    static void pause() {
        const timespec moment{0, 100 * microsecond};
        for (++status().pauses; status().resumptions != status().pauses;)
            unravel_trusted_syscall(SYS_nanosleep, as_argument(&moment));
    }

    /// `mover` is the thread that has run, if one has.
    State save(const Thread* mover, bool touches_threads) {
        State state{.memory = save_memory(), .thread_count = static_cast<std::uint32_t>(all_threads().size())};
        for (const Thread* thread : all_threads())
            state.threads[thread->slot] = save_thread(*thread, thread != mover && !touches_threads);
        if (has_history()) {
            c11::forget_ordered_accesses();
            c11::collect_garbage();
            state.history = history_ = histories_.intern(c11::save()).id;
        }
        return state;
    }

    void load(const State& state) {
        load_memory(state.memory);
        UNRAVEL_CHECK(all_threads().size() == state.thread_count);
        for (Thread* thread : all_threads())
            load_thread(*thread, state.threads[thread->slot]);
        if (has_history() && std::exchange(history_, state.history) != state.history)
            c11::restore(histories_.at(state.history));
    }

    std::uint32_t add_state(const State& state) { return states_.intern(state.bytes()).id; }

    /// Returns the move's number.
    std::uint32_t add_edge(std::uint32_t target, const Move& move) {
        const auto [id, is_new] = moves_.intern(bytes_of(move));
        if (id == graph().moves.size())
            halt(Halt::Memory);
        if (is_new) {
            graph().moves[id] = move;
            status().move_count = id + 1;
        }
        graph().edges[edges_++] = {target, id};
        return id;
    }

    [[noreturn]] void end_in_trouble(std::uint32_t node, const Move& move, Halt reason) {
        add_edge(Edge::to_trouble, move);
        graph().nodes[node].end_of_edges = edges_;
        status().expanded = node + 1;
        halt(reason);
    }

    void keep_output(Move& move) {
        const Bytes printed = captured_output().bytes();
        if (printed.empty())
            return;
        const auto [id, is_new] = outputs_.intern(printed);
        if (is_new) {
            if (printed.size() > graph().output.size() - status().output_size)
                halt(Halt::Memory);
            std::ranges::copy(printed, graph().output.begin() + status().output_size);
            outputs_.attach(bytes_of(status().output_size));
            status().output_size += static_cast<std::uint32_t>(printed.size());
        }
        ByteReader(outputs_.at(id).subspan(printed.size())).take(move.output_start);
        move.output_size = static_cast<std::uint32_t>(printed.size());
    }

    void expand(std::uint32_t node) {
        State state;
        const Bytes stored = states_.at(node);
        ByteReader(stored).copy_to(&state, stored.size());
        state.thread_count =
            static_cast<std::uint32_t>((stored.size() - offsetof(State, threads)) / sizeof(std::uint32_t));
        cache_.look_at(state);
        Prospects prospects{};
        for (std::uint32_t slot = 0; slot < state.thread_count; ++slot) {
            if (!is_running_state(state.threads[slot]))
                continue;
            Prospect*& prospect = prospects[slot] = &cache_.prospect_of(slot);
            if (!prospect->is_known) {
                load(state);
                const Thread& thread = *all_fibers()[slot];
                if (thread.operation.kind == Kind::Destroy)
                    prospect = &cache_.unkept_prospect_of(slot);
                *prospect = prospect_now(thread);
            }
            for (const Effect& effect : prospect->steps) {
                State next = state;
                effect.apply_to(next, slot);
                states_.prefetch(next.bytes());
            }
        }
        UNRAVEL_CHECK(node == 0 || graph().nodes[node - 1].end_of_edges == edges_);
        look_for_races(node, prospects, state.thread_count);
        const auto [steppers, flushers] = describe(node, prospects, state.thread_count);
        for (const bool flushes : {false, true}) {
            for (ThreadSet left = flushes ? flushers : steppers; left != 0; left &= left - 1) {
                const auto slot = static_cast<std::uint32_t>(std::countr_zero(left));
                std::span<const Effect>& effects = flushes ? prospects[slot]->flush : prospects[slot]->steps;
                for (const Effect& effect : effects)
                    add_known_edge(state, prospects, slot, effect);
                if (!effects.empty())
                    continue;
                cache_.begin();
                flushes ? add_flush(state, *all_fibers()[slot]) : add_steps(node, state, *all_fibers()[slot]);
                effects = cache_.end();
            }
        }
        graph().nodes[node].end_of_edges = edges_;
    }

    /// Fills in the node, and returns the threads that are to step and those whose stores are to land.
    std::pair<ThreadSet, ThreadSet> describe(std::uint32_t node, const Prospects& prospects, std::uint32_t count) {
        protocol::Node& facts = graph().nodes[node] = {};
        ThreadSet buffering = 0;
        ThreadSet newborn = 0;
        ThreadSet in_region = 0;
        bool has_wait_cycle = false;
        for (std::uint32_t slot = 0; slot < count; ++slot) {
            if (prospects[slot] == nullptr)
                continue;
            const Prospect& thread = *prospects[slot];
            const ThreadSet own = ThreadSet{1} << slot;
            facts.enabled |= thread.is_enabled ? own : 0;
            facts.waiting |= thread.requested_section != 0 ? own : 0;
            buffering |= thread.has_buffered_stores ? own : 0;
            has_wait_cycle =
                has_wait_cycle || (!thread.is_enabled && thread.is_blocked && is_in_wait_cycle(prospects, slot));
            // Nobody can tell when a thread starts, so it may as well be now.
            if (newborn == 0 && thread.is_newborn && session.plan().search.reduces)
                newborn = own;
            if (thread.is_in_region && !thread.is_blocked)
                in_region = own;
        }
        if (const Prospect* main = prospects[0]; main != nullptr && main->is_blocked)
            facts.main_awaits = 1 | (main->joins ? ThreadSet{1} << main->holder : 0);
        if (has_wait_cycle || (facts.enabled | buffering) == 0)
            end_in_trouble(node, {}, Halt::Failure);
        const ThreadSet movers = in_region != 0 ? in_region : newborn != 0 ? newborn : ~ThreadSet{0};
        return {facts.enabled & movers, buffering & movers};
    }

    void add_known_edge(State state, const Prospects& prospects, std::uint32_t mover, const Effect& effect) {
        effect.apply_to(state, mover);
        const std::uint32_t target = effect.exits ? Edge::to_exit : add_state(state);
        if (effect.entered_section == 0) {
            graph().edges[edges_++] = {target, effect.move};
            return;
        }
        Move move = graph().moves[effect.move];
        move.overtakes = 0;
        for (std::uint32_t slot = 0; slot < state.thread_count; ++slot)
            if (slot != mover && prospects[slot] != nullptr &&
                prospects[slot]->requested_section == effect.entered_section)
                move.overtakes |= ThreadSet{1} << slot;
        add_edge(target, move);
    }

    void add_flush(const State& state, Thread& thread) {
        load(state);
        const StoreBuffer::Entry entry = thread.stores.entries().front();
        const std::uint64_t before = digest(entry.address, entry.size);
        thread.stores.flush_oldest();
        const bool changed = digest(entry.address, entry.size) != before;
        const State next = save(&thread, false);
        const std::uint32_t move = add_edge(add_state(next), {.flushed_address = stable_address(entry.address),
                                                              .thread = static_cast<std::uint8_t>(thread.slot),
                                                              .changes_memory = changed,
                                                              .works = changed});
        cache_.add(thread.slot, &next, move, 0, false);
    }

    struct Attempted {
        MoveInProgress& progress;
        Halt halt;
    };

    Attempted try_move(const State& state, Thread& thread, const decltype(Move::choices)& choices, bool audits) {
        load(state);
        MoveInProgress& progress = begin_move();
        progress.move.thread = static_cast<std::uint8_t>(thread.slot);
        progress.move.choices = choices;
        progress.edge = edges_;
        captured_output().clear();
        const std::uint64_t step = thread.step;
        if (audits)
            begin_audit();
        const Halt halt = run_fiber(thread);
        if (audits)
            end_audit();
        progress.move.steps = static_cast<std::uint32_t>(thread.step - step);
        return {progress, halt};
    }

    /// One edge for each way that the choices of the thread's move can go.
    void add_steps(std::uint32_t node, const State& state, Thread& thread) {
        decltype(Move::choices) choices{};
        for (bool more = true; more;) {
            load(state);
            const Address from_pc = thread.operation.pc;
            const auto [progress, halt] = try_move(state, thread, choices, false);
            keep_output(progress.move);
            if (halt == Halt::None) {
                const State next = save(&thread, progress.touches_threads);
                cache_.add(thread.slot, &next, add_edge(add_state(next), progress.move), progress.entered_section,
                           progress.consults_threads);
                if (next.memory != state.memory && needs_audit(from_pc, thread.operation.pc)) {
                    try_move(state, thread, choices, true);
                    save(&thread, true);
                }
            } else if (halt == Halt::Done) {
                cache_.add(thread.slot, nullptr, add_edge(Edge::to_exit, progress.move), progress.entered_section,
                           progress.consults_threads);
                forget_run();
            } else {
                end_in_trouble(node, progress.move, halt);
            }

            more = false;
            for (std::size_t index = progress.move.choice_count; index-- > 0 && !more;) {
                more = ++choices[index] < progress.bounds[index];
                choices[index] = more ? choices[index] : 0;
            }
        }
    }

    void forget_run() {
        save_memory();
        for (const Thread* thread : all_threads())
            forget_thread(*thread);
        history_ = UINT32_MAX;
    }

    MoveCache cache_;
    Interner states_;
    Interner histories_;
    Interner moves_;
    Interner outputs_;
    std::uint32_t history_ = UINT32_MAX; ///< The one that is loaded.
    std::uint32_t edges_ = 0;
};

constinit Search search;

} // namespace

void search_states(Thread& main) {
    forget_races();
    const Halt halt = run_fiber(main);
    session.channel->search.steps_before_start = main.step;
    if (halt != Halt::None)
        halt_search(halt);
    take_snapshot();
    search.run();
}

} // namespace unravel::runtime
