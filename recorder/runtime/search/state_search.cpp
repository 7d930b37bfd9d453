#include "recorder/runtime/search/state_search.hpp"

#include "recorder/runtime/backends/fibers.hpp"
#include "recorder/runtime/backends/guard.hpp"
#include "recorder/runtime/search/expansion.hpp"
#include "recorder/runtime/search/machine.hpp"
#include "recorder/runtime/search/random_walks.hpp"
#include "recorder/runtime/search/timeouts.hpp"
#include "recorder/runtime/search/twins.hpp"

#include <sys/syscall.h>

namespace unravel::runtime {
namespace {

using protocol::Halt;

constexpr std::uint32_t first_pause = 1 << 15;
constexpr std::uint32_t pause_factor = 4;

class Search {
public:
    [[noreturn]] void run() {
        const State first = start_machine();
        if (session.plan().search.reduces)
            learn_from_random_walks(first);
        for (;;) {
            graph_.restart(first);
            escapes_.turn_of(0) = {};
            cache_.clear(session.plan().search.reduces && session.memory_model != trace::MemoryModel::C11 &&
                         !limits_stalls());
            renew_assumptions();
            search_while_sound();
        }
    }

private:
    static protocol::SearchStatus& status() { return GraphWriter::status(); }

    /// Going on for a while after a wrong assumption finds the next ones too, and so saves new starts.
    void search_while_sound() {
        std::uint32_t last_node = UINT32_MAX;
        std::uint32_t next_pause = first_pause;
        for (std::uint32_t node = 0; node <= last_node; ++node) {
            status().expanded = node;
            const Halt limit = node == graph_.node_count() ? Halt::Done : check_limits(node);
            // Where no run ends, whether main is stuck depends on which of the twins it joins.
            if (limit == Halt::Done && has_seen_twins() && !has_exit())
                give_up_twins();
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
            expand(node, graph_, cache_, escapes_);
        }
    }

    bool has_exit() const {
        return std::ranges::count(std::span(GraphWriter::graph().edges).first(graph_.edge_count()),
                                  protocol::Edge::to_exit, &protocol::Edge::target) != 0;
    }

    Halt check_limits(std::uint32_t node) {
        constexpr std::uint32_t nodes_between_looks = 256;
        const protocol::SnapshotSearch& limits = session.plan().search;
        if (graph_.node_count() >= limits.max_states)
            return Halt::States;
        if (node % nodes_between_looks != 0)
            return Halt::None;
        const std::size_t memory = graph_.memory() + cache_.memory() + size_of_machine_states() +
                                   (reduces_orders() ? node * Escapes::bytes_per_node : 0);
        status().progress.store(graph_.node_count(), std::memory_order_relaxed);
        session.channel->extension().coverage.memory.store(memory, std::memory_order_relaxed);
        return memory >= limits.max_memory || graph_.is_full() ? Halt::Memory : Halt::None;
    }

    [[noreturn]] void halt(Halt reason) const {
        protocol::Coverage& coverage = session.channel->extension().coverage;
        coverage.left_out_orders = reduces_orders();
        coverage.has_twins = has_seen_twins();
        graph_.halt(reason);
    }

    static void pause() {
        const timespec moment{0, 100 * microsecond};
        for (++status().pauses; status().resumptions != status().pauses;)
            unravel_trusted_syscall(SYS_nanosleep, as_argument(&moment));
    }

    GraphWriter graph_;
    MoveCache cache_;
    Escapes escapes_;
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
