#include "recorder/runtime/search/random_walks.hpp"

#include "recorder/runtime/backends/fibers.hpp"
#include "recorder/runtime/search/exposure.hpp"
#include "recorder/runtime/search/machine.hpp"
#include "recorder/runtime/search/stubborn_sets.hpp"
#include "recorder/runtime/search/unseen_accesses.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

namespace unravel::runtime {
namespace {

// These only keep the walks cheap beside the search. No verdict depends on them.
constexpr int most_walks = 12;
constexpr int most_walks_in_vain = 2;
constexpr int most_moves_in_a_walk = 500;
constexpr std::uint64_t most_steps_before_a_walk = 2'000'000;
constexpr std::uint64_t most_steps_in_all = 50'000'000;

/// Returns false if it has come to work that may never end, or to trouble, which the search will find by a shorter way.
bool walk(State state, Random& random, std::uint64_t& steps) {
    for (int moves = 0; moves < most_moves_in_a_walk && steps < most_steps_in_all; ++moves) {
        load_state(state);
        ThreadSet enabled = 0;
        ThreadSet buffering = 0;
        ThreadSet urgent = 0;
        for (const Thread* thread : all_threads()) {
            const ThreadSet own = thread->is_running() ? only(thread->slot) : 0;
            enabled |= is_enabled(*thread) ? own : 0;
            buffering |= !thread->stores.is_empty() ? own : 0;
            urgent |= thread->atomic_depth > 0 ? own : 0;
        }
        ThreadSet movers = (enabled | buffering) & (urgent != 0 ? urgent : every_thread);
        if (movers == 0)
            return false;
        for (auto skipped = random.below(std::popcount(movers)); skipped > 0; --skipped)
            movers &= movers - 1;
        const auto slot = static_cast<std::uint32_t>(std::countr_zero(movers));
        const bool flushes = (buffering & only(slot)) != 0 && ((enabled & only(slot)) == 0 || random.below(2) == 0);
        const MadeMove made = flushes ? make_flush(state, slot) : make_steps(state, slot, {}, {});
        if (made.halt != protocol::Halt::None)
            return made.halt == protocol::Halt::Done;
        state = made.next;
        steps += made.move.steps;
        if (all_fibers()[slot]->was_cut)
            return false;
    }
    return true;
}

} // namespace

void learn_from_random_walks(const State& first) {
    Random random(1);
    std::uint64_t steps = 0;
    for (int walks = 0, in_vain = 0; walks < most_walks && in_vain < most_walks_in_vain; ++walks) {
        renew_assumptions();
        if (!walk(first, random, steps) || steps >= most_steps_before_a_walk)
            return;
        in_vain = reliance_is_broken() ? 0 : in_vain + 1;
    }
}

void renew_assumptions() {
    renew_reliance();
    renew_exposure();
    forget_situations();
    forget_races();
}

} // namespace unravel::runtime
