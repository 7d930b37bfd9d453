#include "recorder/runtime/search/expansion.hpp"

#include "recorder/runtime/backends/fibers.hpp"
#include "recorder/runtime/search/machine.hpp"
#include "recorder/runtime/search/thread_states.hpp"
#include "recorder/runtime/search/timeouts.hpp"
#include "recorder/runtime/search/twins.hpp"
#include "recorder/runtime/search/unseen_accesses.hpp"

namespace unravel::runtime {
namespace {

using protocol::Edge;
using protocol::Halt;

// Threads whose states never close would keep the others from ever being run, and their failures from being found. So
// the others get a turn after this many moves, where a long one counts for several. Few finite groups go so deep.
constexpr std::uint32_t longest_delay = 4096;
constexpr std::uint32_t steps_per_delay = 4096;
/// Enough to get round the loop of a thread that polls under a lock, and past the branches in it. Giving up too soon
/// only costs states.
constexpr std::size_t most_visits_for_escape = 64;

template <class Visit>
void for_each_slot(ThreadSet threads, Visit visit) {
    for (; threads != 0; threads &= threads - 1)
        visit(static_cast<std::uint32_t>(std::countr_zero(threads)));
}

class Expansion {
public:
    Expansion(std::uint32_t node, GraphWriter& graph, MoveCache& cache, Escapes& escapes)
        : node_(node), state_(graph.state_of(node)), graph_(graph), cache_(cache), escapes_(escapes) {}

    void run() {
        UNRAVEL_CHECK(node_ == 0 || GraphWriter::graph().nodes[node_ - 1].end_of_edges == graph_.edge_count());
        look_at_threads();
        look_for_races();
        describe();
        if (reduces_orders() && in_region_ == 0) {
            add_stubborn_moves();
        } else if (limits_stalls() && in_region_ == 0 && newborn_ == 0) {
            add_timely_moves();
        } else {
            add_moves(in_region_ != 0 ? in_region_ : newborn_ != 0 ? newborn_ : movers(), {});
            if (reduces_orders() || limits_stalls())
                escapes_.note_full(node_);
        }
        graph_.close_node(node_);
    }

private:
    ThreadSet movers() const { return (enabled_ | buffering_) & ~held_back_; }

    void look_at_threads() {
        cache_.look_at(state_);
        for (std::uint32_t slot = 0; slot < state_.thread_count; ++slot) {
            if (!is_running_state(state_.threads[slot]))
                continue;
            running_ |= only(slot);
            Prospect*& prospect = prospects_[slot] = &cache_.prospect_of(slot);
            if (!prospect->is_known) {
                load_state(state_);
                const Thread& thread = *all_fibers()[slot];
                if (thread.operation.kind == Kind::Destroy)
                    prospect = &cache_.unkept_prospect_of(slot);
                *prospect = prospect_now(thread);
            }
            for (const Effect& effect : prospect->steps) {
                State next = state_;
                effect.apply_to(next, slot);
                graph_.prefetch(next);
            }
        }
    }

    void look_for_races() const {
        for_each_slot(running_, [&](std::uint32_t one) {
            const Prospect& own = *prospects_[one];
            if (!own.footprint.is_plain() && own.unseen_accesses == 0)
                return;
            for_each_slot(running_ & ~only(one), [&](std::uint32_t other) {
                const Prospect& rival = *prospects_[other];
                if (own.footprint.is_plain() && (other > one || !rival.footprint.is_plain()))
                    check_pending_pair(node_, own.footprint, rival.footprint);
                if (own.unseen_accesses != 0) {
                    check_unseen_accesses(unseen_accesses(own.unseen_accesses), rival.footprint.parts);
                    check_unseen_accesses(unseen_accesses(own.unseen_accesses), unseen_accesses(rival.unseen_accesses));
                }
            });
        });
    }

    /// As in engines/deadlock.hpp.
    bool is_in_wait_cycle(std::uint32_t thread) const {
        std::uint32_t link = thread;
        for (std::size_t length = 1; length <= prospects_.size(); ++length) {
            link = prospects_[link]->holder;
            if (link >= prospects_.size() || (running_ & only(link)) == 0 || !prospects_[link]->is_blocked)
                return false;
            if (link == thread)
                return length > 1;
        }
        return false;
    }

    /// The nearest elder twin, as a set.
    ThreadSet elder_of(std::uint32_t slot) const {
        for (std::uint32_t elder = slot; prospects_[slot]->kin != 0 && elder-- > 0;)
            if ((running_ & only(elder)) != 0 && prospects_[elder]->kin == prospects_[slot]->kin)
                return only(elder);
        return 0;
    }

    /// Fills in the node, and ends the search if it is a deadlock.
    void describe() {
        protocol::Node& facts = GraphWriter::graph().nodes[node_] = {};
        bool has_wait_cycle = false;
        for_each_slot(running_, [&](std::uint32_t slot) {
            const Prospect& thread = *prospects_[slot];
            enabled_ |= thread.is_enabled ? only(slot) : 0;
            facts.waiting |= thread.requested_section != 0 ? only(slot) : 0;
            buffering_ |= thread.has_buffered_stores ? only(slot) : 0;
            has_wait_cycle = has_wait_cycle || (!thread.is_enabled && thread.is_blocked && is_in_wait_cycle(slot));
            // Nobody can tell when a thread starts, so it may as well be now.
            if (newborn_ == 0 && thread.is_newborn && session.plan().search.reduces)
                newborn_ = only(slot);
            if (thread.is_in_region && !thread.is_blocked)
                in_region_ = only(slot);
            if (const ThreadSet elder = elder_of(slot)) {
                held_back_ |= only(slot);
                note_twins(std::countr_zero(elder), slot);
            }
        });
        facts.enabled = enabled_;
        if (const Prospect* main = prospects_[0]; (running_ & 1) != 0 && main->is_blocked)
            facts.main_awaits = 1 | (main->joins ? only(main->holder) : 0);
        if (has_wait_cycle || (enabled_ | buffering_) == 0)
            graph_.end_in_trouble(node_, {}, Halt::Failure);
    }

    void add_stubborn_moves() {
        for_each_slot(enabled_, [&](std::uint32_t slot) {
            if (holders_against(slot) != 0)
                distrust_lock_holders();
        });
        Escapes::Turn turn = escapes_.turn_of(node_);
        const bool is_overdue = turn.delay >= longest_delay;
        turn.delay = is_overdue ? 0 : turn.delay;
        const auto needs = [this](std::uint32_t slot, ThreadSet members) { return needs_of(slot, members); };
        ThreadSet chosen = newborn_ != 0 ? newborn_ : stubborn_movers(first_from(movers(), turn.seed), movers(), needs);
        add_moves(chosen, chosen != movers() ? turn : Escapes::Turn{.seed = turn.seed});
        for (bool is_owed = is_overdue; chosen != movers(); is_owed = false) {
            if (!is_owed && escapes_.find_for(node_, graph_.edge_count(), most_visits_for_escape))
                return;
            // Two stubborn sets together are one. After the moves of the second, its threads go on.
            const std::uint32_t seed = first_from(movers() & ~chosen, turn.seed);
            ThreadSet more = stubborn_movers(seed, movers(), needs) & ~chosen;
            more = more != 0 ? more : movers() & ~chosen;
            add_moves(more, {.seed = static_cast<std::uint8_t>(seed)});
            chosen |= more;
        }
        escapes_.note_full(node_);
    }

    /// A late timeout fires only when nothing else can happen, which is also so if the other threads can only go round
    /// in circles. The last state of those circles to be expanded is the one that finds no way out.
    void add_timely_moves() {
        load_state(state_);
        const LateTimeouts late = late_timeouts();
        add_moves(movers() & ~late.all, {});
        if (late.all != 0 && escapes_.find_for(node_, graph_.edge_count(), SIZE_MAX))
            return;
        add_moves(late.next, {});
        escapes_.note_full(node_);
    }

    ThreadSet holders_against(std::uint32_t slot) const {
        const Address lock = prospects_[slot]->wanted_lock;
        ThreadSet holders = 0;
        for_each_slot(lock != 0 && trusts_lock_holders() ? running_ & ~only(slot) : 0, [&](std::uint32_t other) {
            holders |= std::ranges::count(prospects_[other]->known_locks, lock) != 0 ? only(other) : 0;
        });
        return holders;
    }

    ThreadSet needs_of(std::uint32_t slot, ThreadSet members) {
        if ((running_ & only(slot)) == 0)
            return 0;
        if ((held_back_ & only(slot)) != 0)
            return elder_of(slot);
        steps_of(slot);
        flush_of(slot);
        ThreadSet needs = prospects_[slot]->rivals;
        // Every holder has to let go, so one of them is enough.
        if (const ThreadSet holders = holders_against(slot); holders == 0)
            needs |= prospects_[slot]->enablers;
        else if ((holders & members) == 0)
            needs |= only(std::countr_zero(holders));
        const bool needs_unborn = std::uint64_t{needs} >> state_.thread_count != 0;
        return (needs | (needs_unborn ? spawners() : 0)) & running_;
    }

    void add_moves(ThreadSet threads, Escapes::Turn turn) {
        for_each_slot(threads, [&](std::uint32_t slot) { add_edges(slot, steps_of(slot), turn); });
        for_each_slot(threads, [&](std::uint32_t slot) { add_edges(slot, flush_of(slot), turn); });
    }

    void add_edges(std::uint32_t mover, std::span<const Effect> effects, Escapes::Turn turn) {
        for (const Effect& effect : effects) {
            State next = state_;
            effect.apply_to(next, mover);
            const auto [target, is_new] =
                effect.exits ? Interner::Result{Edge::to_exit, false} : graph_.add_state(next);
            graph_.add_edge({target, effect.entered_section != 0 ? with_overtaking(mover, effect) : effect.move});
            if (is_new && reduces_orders()) {
                const std::uint32_t delay = 1 + GraphWriter::graph().moves[effect.move].steps / steps_per_delay;
                escapes_.turn_of(target) = {static_cast<std::uint16_t>(std::min(turn.delay + delay, longest_delay)),
                                            turn.seed};
            }
        }
    }

    std::uint32_t with_overtaking(std::uint32_t mover, const Effect& effect) {
        protocol::Move move = GraphWriter::graph().moves[effect.move];
        move.overtakes = 0;
        for_each_slot(running_ & ~only(mover), [&](std::uint32_t slot) {
            move.overtakes |= prospects_[slot]->requested_section == effect.entered_section ? only(slot) : 0;
        });
        return graph_.add_move(move);
    }

    /// One effect for each way that the choices of the thread's move can go.
    std::span<const Effect> steps_of(std::uint32_t slot) {
        if ((enabled_ & only(slot)) == 0 || !prospects_[slot]->steps.empty())
            return prospects_[slot]->steps;
        if ((has_stepped_ & only(slot)) != 0)
            return steps_[slot];
        cache_.begin();
        Choices choices{};
        for (bool more = true; more;) {
            MadeMove made = make_steps(state_, slot, choices, {node_, graph_.edge_count()});
            collect(slot, made);
            more = next_choices(choices, made);
        }
        has_stepped_ |= only(slot);
        return steps_[slot] = keep_in(prospects_[slot]->steps);
    }

    std::span<const Effect> flush_of(std::uint32_t slot) {
        if ((buffering_ & only(slot)) == 0 || !prospects_[slot]->flush.empty())
            return prospects_[slot]->flush;
        if ((has_flushed_ & only(slot)) != 0)
            return flushes_[slot];
        cache_.begin();
        MadeMove made = make_flush(state_, slot);
        collect(slot, made);
        has_flushed_ |= only(slot);
        return flushes_[slot] = keep_in(prospects_[slot]->flush);
    }

    void collect(std::uint32_t slot, MadeMove& made) {
        graph_.add_output(made.move, made.output);
        if (made.halt != Halt::None && made.halt != Halt::Done)
            graph_.end_in_trouble(node_, made.move, made.halt);
        prospects_[slot]->rivals |= made.rivals;
        cache_.add(slot, made.halt == Halt::None ? &made.next : nullptr, graph_.add_move(made.move),
                   made.entered_section, made.consults_threads);
    }

    std::span<const Effect> keep_in(std::span<const Effect>& kept) {
        const std::span<const Effect> effects = cache_.end();
        return cache_.can_keep() ? kept = effects : effects;
    }

    const std::uint32_t node_;
    const State state_;
    GraphWriter& graph_;
    MoveCache& cache_;
    Escapes& escapes_;

    ThreadSet running_ = 0;
    ThreadSet enabled_ = 0;
    ThreadSet buffering_ = 0;
    ThreadSet held_back_ = 0; ///< By an elder twin.
    ThreadSet newborn_ = 0;   ///< At most one, as is the next.
    ThreadSet in_region_ = 0;
    std::array<Prospect*, protocol::max_verified_threads> prospects_{};

    // The moves that have been run in this node.
    ThreadSet has_stepped_ = 0;
    ThreadSet has_flushed_ = 0;
    static constinit inline std::array<std::span<const Effect>, protocol::max_verified_threads> steps_;
    static constinit inline std::array<std::span<const Effect>, protocol::max_verified_threads> flushes_;
};

} // namespace

void expand(std::uint32_t node, GraphWriter& graph, MoveCache& cache, Escapes& escapes) {
    Expansion(node, graph, cache, escapes).run();
}

} // namespace unravel::runtime
