#include "recorder/runtime/verify/state_search.hpp"

#include "recorder/runtime/core/memory.hpp"
#include "recorder/runtime/core/modules.hpp"
#include "recorder/runtime/core/thread_table.hpp"
#include "recorder/runtime/engine/deadlock.hpp"
#include "recorder/runtime/memory/c11_history.hpp"
#include "recorder/runtime/snapshot/fibers.hpp"
#include "recorder/runtime/snapshot/guard.hpp"
#include "recorder/runtime/verify/interner.hpp"
#include "recorder/runtime/verify/memory_states.hpp"
#include "recorder/runtime/verify/sharing.hpp"
#include "recorder/runtime/verify/thread_states.hpp"
#include "recorder/runtime/verify/unhooked_stores.hpp"
#include "recorder/runtime/verify/verify_engine.hpp"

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

/// The numbers of its parts. It is stored without the threads that do not exist yet.
struct State {
    std::uint32_t memory = 0;
    std::uint32_t history = 0;
    std::array<std::uint32_t, protocol::max_verified_threads> threads{};
};

template <class T>
Bytes bytes_of(const T& value, std::size_t size = sizeof(T)) {
    return {reinterpret_cast<const char*>(&value), size};
}

bool is_blocked(const Thread& thread) {
    return !attempt_now(thread) && waits_for_ever(thread);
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
            renew_reliance();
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
        const std::size_t memory = states_.memory() + histories_.memory() + moves_.memory() + size_of_memory_states() +
                                   size_of_thread_states() + size_of_sharing() +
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
        State state{.memory = save_memory()};
        for (const Thread* thread : all_threads())
            state.threads[thread->slot] = save_thread(*thread, thread != mover && !touches_threads);
        if (has_history()) {
            c11::collect_garbage();
            state.history = history_ = histories_.intern(c11::save()).id;
        }
        return state;
    }

    void load(const State& state) {
        load_memory(state.memory);
        for (Thread* thread : all_threads())
            load_thread(*thread, state.threads[thread->slot]);
        if (has_history() && std::exchange(history_, state.history) != state.history)
            c11::restore(histories_.at(state.history));
    }

    std::uint32_t add_state(const State& state) {
        return states_.intern(bytes_of(state, offsetof(State, threads) + all_threads().size() * sizeof(std::uint32_t)))
            .id;
    }

    void add_edge(std::uint32_t target, const Move& move) {
        const auto [id, is_new] = moves_.intern(bytes_of(move));
        if (id == graph().moves.size())
            halt(Halt::Memory);
        if (is_new) {
            graph().moves[id] = move;
            status().move_count = id + 1;
        }
        graph().edges[edges_++] = {target, id};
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
        ByteReader(states_.at(node)).copy_to(&state, states_.at(node).size());
        load(state);

        protocol::Node& facts = graph().nodes[node] = {};
        ThreadSet buffering = 0;
        ThreadSet sole = 0;
        bool has_wait_cycle = false;
        for (const Thread* thread : all_threads()) {
            const ThreadSet own = ThreadSet{1} << thread->slot;
            const bool enabled = is_enabled(*thread);
            facts.enabled |= enabled ? own : 0;
            facts.waiting |= thread->requested_section != 0 ? own : 0;
            buffering |= thread->stores.is_empty() ? 0 : own;
            has_wait_cycle = has_wait_cycle || (!enabled && thread->is_running() && is_blocked(*thread) &&
                                                is_in_wait_cycle(*thread, is_blocked));
            // Nobody can tell when a thread starts, so it may as well be now.
            if (sole == 0 && thread->is_running() && thread->newborn && session.plan().search.reduces)
                sole = own;
        }
        for (const Thread* thread : all_threads())
            if (thread->is_running() && thread->atomic_depth > 0 && !is_blocked(*thread))
                sole = ThreadSet{1} << thread->slot;
        if (const Thread& main = *all_threads().front(); main.is_running() && is_blocked(main))
            facts.main_awaits = 1 | (main.operation.kind == Kind::Join ? ThreadSet{1} << main.operation.value : 0);
        if (has_wait_cycle || (facts.enabled | buffering) == 0)
            end_in_trouble(node, {}, Halt::Failure);

        const ThreadSet movers = sole != 0 ? sole : ~ThreadSet{0};
        for (ThreadSet left = facts.enabled & movers; left != 0; left &= left - 1)
            add_steps(node, state, *all_fibers()[std::countr_zero(left)]);
        for (ThreadSet left = buffering & movers; left != 0; left &= left - 1)
            add_flush(state, *all_fibers()[std::countr_zero(left)]);
        facts.end_of_edges = edges_;
    }

    void add_flush(const State& state, Thread& thread) {
        load(state);
        const StoreBuffer::Entry entry = thread.stores.entries().front();
        const std::uint64_t before = digest(entry.address, entry.size);
        thread.stores.flush_oldest();
        const bool changed = digest(entry.address, entry.size) != before;
        add_edge(add_state(save(&thread, false)), {.flushed_address = stable_address(entry.address),
                                                   .thread = static_cast<std::uint8_t>(thread.slot),
                                                   .changes_memory = changed,
                                                   .works = changed});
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
                add_edge(add_state(next), progress.move);
                if (next.memory != state.memory && needs_audit(from_pc, thread.operation.pc)) {
                    try_move(state, thread, choices, true);
                    save(&thread, true);
                }
            } else if (halt == Halt::Done) {
                add_edge(Edge::to_exit, progress.move);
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
    const Halt halt = run_fiber(main);
    session.channel->search.steps_before_start = main.step;
    if (halt != Halt::None)
        halt_search(halt);
    take_snapshot();
    search.run();
}

} // namespace unravel::runtime
