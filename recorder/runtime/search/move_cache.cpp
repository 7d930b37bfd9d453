#include "recorder/runtime/search/move_cache.hpp"

#include "recorder/runtime/search/reach.hpp"
#include "recorder/runtime/search/thread_states.hpp"
#include "recorder/runtime/system/session.hpp"

namespace unravel::runtime {

namespace {

constexpr std::size_t most_prospects = 1 << 22;
constexpr std::size_t most_effects = 1 << 24;
/// From this many on, a cache that misses every other time is given up.
constexpr std::size_t prospects_on_trial = 1 << 17;

} // namespace

void MoveCache::clear(bool is_on) {
    is_on_ = is_on;
    lookups_ = effect_count_ = 0;
    all_surroundings_.clear();
    keys_.clear();
    if (prospects_ == nullptr) {
        prospects_ = reserve_array<Prospect>(most_prospects);
        effects_ = reserve_array<Effect>(most_effects);
        passing_effects_ = reserve_array<Effect>(most_effects);
        passing_states_ = reserve_array<State>(most_effects);
    }
}

void MoveCache::look_at(const State& state) {
    state_ = &state;
    passing_count_ = 0;
    is_on_ = is_on_ && keys_.size() + state.thread_count <= most_prospects &&
             (keys_.size() < prospects_on_trial || 2 * std::uint64_t{keys_.size()} < lookups_);
    if (!is_on_)
        return;
    surroundings_.memory = state.memory;
    surroundings_.thread_count = state.thread_count;
    for (std::uint32_t slot = 0; slot < state.thread_count; ++slot)
        surroundings_.threads[slot] =
            is_stack_in_reach(slot) ? state.threads[slot] : outline_of_thread(state.threads[slot]);
    surroundings_id_ = all_surroundings_.intern(surroundings_.bytes()).id;
}

Prospect& MoveCache::prospect_of(std::uint32_t slot) {
    if (!is_on_)
        return unkept_[slot] = {};
    ++lookups_;
    const std::array key{surroundings_id_, slot, state_->threads[slot]};
    const auto [id, is_new] = keys_.intern({reinterpret_cast<const char*>(key.data()), sizeof(key)});
    return is_new ? prospects_[id] = {} : prospects_[id];
}

void MoveCache::add(std::uint32_t mover, const State* next, std::uint32_t move, Address entered_section,
                    bool consults_threads) {
    if (passing_count_ == most_effects)
        halt_search(protocol::Halt::Memory);
    passing_effects_[passing_count_] = {.whole = &(passing_states_[passing_count_] = next != nullptr ? *next : *state_),
                                        .move = move,
                                        .exits = next == nullptr};
    ++passing_count_;
    can_keep_ = can_keep_ && !consults_threads && effect_count_ < most_effects &&
                (next == nullptr || next->thread_count == state_->thread_count);
    if (!can_keep_)
        return;
    Effect effect{.entered_section = entered_section,
                  .move = move,
                  .other_slot = static_cast<std::uint8_t>(mover),
                  .exits = next == nullptr};
    for (std::uint32_t slot = 0; next != nullptr && slot < next->thread_count; ++slot) {
        if (slot == mover || next->threads[slot] == state_->threads[slot])
            continue;
        can_keep_ = can_keep_ && effect.other_slot == mover && surroundings_.threads[slot] == state_->threads[slot];
        effect.other_slot = static_cast<std::uint8_t>(slot);
        effect.other = next->threads[slot];
    }
    if (next != nullptr) {
        effect.memory = next->memory;
        effect.own = next->threads[mover];
    }
    effects_[effect_count_++] = effect;
}

std::span<const Effect> MoveCache::end() {
    if (can_keep_)
        return {effects_ + first_effect_, effects_ + effect_count_};
    effect_count_ = first_effect_;
    return {passing_effects_ + first_passing_, passing_effects_ + passing_count_};
}

std::size_t MoveCache::memory() const {
    return all_surroundings_.memory() + keys_.memory() + keys_.size() * sizeof(Prospect) +
           effect_count_ * sizeof(Effect);
}

} // namespace unravel::runtime
