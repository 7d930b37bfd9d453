#include "recorder/symbols/value_flow.hpp"

#include <algorithm>
#include <bit>
#include <numeric>

namespace unravel::recorder {
namespace {

using runtime::processor::convention;
using Flow = DataMove::Flow;

constexpr std::uint32_t sum_mark = std::uint32_t{1} << 31;
/// Each level of loops takes a round. Code that needs more is left unnamed.
constexpr int most_flow_rounds = 12;
/// Of instructions times places, which bounds the time and keeps an unknown's number below the mark.
constexpr std::size_t most_flow_cells = std::size_t{1} << 26;
/// Past this a number is a hash and no offset. It also keeps products from overflowing.
constexpr std::int64_t largest_factor = std::int64_t{1} << 31;

/// Returns false if the result has too many terms, or too large a number.
bool add_multiple(Sum& sum, const Sum& other, std::int64_t factor) {
    for (const Sum::Term& term : other.terms) {
        if (term.factor == 0)
            break;
        const auto same = std::ranges::find_if(
            sum.terms, [&](const Sum::Term& own) { return own.factor == 0 || own.unknown == term.unknown; });
        if (same == sum.terms.end())
            return false;
        const std::int64_t total = same->factor + term.factor * factor;
        if (std::abs(total) > largest_factor)
            return false;
        *same = {total != 0 ? term.unknown : 0, total};
        std::ranges::sort(sum.terms, {}, [](const Sum::Term& own) { return std::pair(own.factor == 0, own.unknown); });
    }
    sum.constant += other.constant * factor;
    return std::abs(sum.constant) <= largest_factor;
}

} // namespace

std::optional<Distance> distance_between(const Sum& pointer, const Sum& address) {
    const auto is_in_address = [&](const Sum::Term& term) {
        return term.factor == 0 || std::ranges::count(address.terms, term) != 0;
    };
    if (std::ranges::count(pointer.terms, 1, &Sum::Term::factor) == 0 ||
        !std::ranges::all_of(pointer.terms, is_in_address))
        return std::nullopt;
    Distance distance{address.constant - pointer.constant};
    for (const Sum::Term& term : address.terms)
        if (std::ranges::count(pointer.terms, term) == 0)
            distance.stride = std::gcd(distance.stride, static_cast<std::uint64_t>(std::abs(term.factor)));
    return distance;
}

ValueFlow::ValueFlow(std::vector<DataMove> code, std::uint64_t entry, const CallTest& may_change_variables)
    : code_(std::move(code)) {
    addresses_.reserve(code_.size());
    for (const DataMove& move : code_) {
        addresses_.push_back(move.address);
        if (move.flow == Flow::Call)
            calls_.push_back({move.address, move.end, move.destination, move.link_slot});
    }
    analyse(entry, may_change_variables);
    // These are most of the memory that naming takes, and clearing fresh pages is a good part of its time.
    code_ = std::vector<DataMove>();
    sum_values_.clear();
    for (Block& block : blocks_)
        block = {.first = block.first, .end = block.end, .before = std::move(block.before)};
}

void ValueFlow::analyse(std::uint64_t entry, const CallTest& may_change_variables) {
    const auto first = instruction_at(entry);
    find_places();
    if (!first || code_.size() * places_ > most_flow_cells)
        return;
    auto call = calls_.begin();
    for (const DataMove& move : code_)
        changes_variables_.push_back(move.flow == Flow::Call && !exposed_.empty() && may_change_variables(*call++));
    find_blocks();
    const std::size_t entry_block = block_of(*first);
    const std::vector<std::size_t> order = reverse_postorder(entry_block);
    for (int round = 0; round < most_flow_rounds; ++round) {
        bool has_changed = false;
        for (const std::size_t index : order) {
            if (State before = join(index, index == entry_block); before != blocks_[index].before) {
                blocks_[index].before = std::move(before);
                run(blocks_[index]);
                has_changed = true;
            }
        }
        if (has_changed)
            continue;
        changes_.resize(places_);
        for (Block& block : blocks_)
            run(block);
        return;
    }
}

const Call* ValueFlow::call_returning_to(std::uint64_t address) const {
    const auto found = std::ranges::lower_bound(calls_, address, {}, &Call::end);
    return found != calls_.end() && found->end == address ? &*found : nullptr;
}

std::optional<Sum> ValueFlow::value_at(std::uint64_t address, const Place& place) const {
    const auto instruction = instruction_at(address);
    const auto index = index_of(place);
    if (changes_.empty() || !instruction || !index)
        return std::nullopt;
    const Block& block = blocks_[block_of(*instruction)];
    const std::vector<Change>& changes = changes_[*index];
    const auto after = std::ranges::lower_bound(changes, *instruction, {}, &Change::instruction);
    const bool changed_in_block = after != changes.begin() && std::prev(after)->instruction >= block.first;
    return sum_of(changed_in_block ? std::prev(after)->value : block.before[*index]);
}

std::optional<std::size_t> ValueFlow::instruction_at(std::uint64_t address) const {
    const auto found = std::ranges::lower_bound(addresses_, address);
    return found != addresses_.end() && *found == address ? std::optional<std::size_t>(found - addresses_.begin())
                                                          : std::nullopt;
}

std::size_t ValueFlow::block_of(std::size_t instruction) const {
    return static_cast<std::size_t>(std::ranges::upper_bound(blocks_, instruction, {}, &Block::end) - blocks_.begin());
}

std::optional<std::size_t> ValueFlow::index_of(const Place& place) const {
    if (!place.offset)
        return place.base < convention.registers ? std::optional<std::size_t>(place.base) : std::nullopt;
    const auto found = std::ranges::lower_bound(slots_, place);
    return found != slots_.end() && *found == place
               ? std::optional<std::size_t>(convention.registers + (found - slots_.begin()))
               : std::nullopt;
}

void ValueFlow::find_places() {
    for (const DataMove& move : code_) {
        if (move.target && move.target->offset)
            slots_.push_back(*move.target);
        for (const DataMove::Term& term : move.terms)
            if (term.factor != 0 && term.source.offset)
                slots_.push_back(term.source);
    }
    std::ranges::sort(slots_);
    slots_.erase(std::unique(slots_.begin(), slots_.end()), slots_.end());
    places_ = static_cast<std::size_t>(convention.registers) + slots_.size();
    // Every access to a variable that others can reach has a hook, which is given its address.
    for (const DataMove& move : code_)
        if (move.target && move.terms[0].factor == 1 && !move.terms[0].source.offset)
            if (const auto slot = index_of({move.terms[0].source.base, move.constant}))
                exposed_.push_back(*slot);
    std::ranges::sort(exposed_);
    exposed_.erase(std::unique(exposed_.begin(), exposed_.end()), exposed_.end());
}

void ValueFlow::find_blocks() {
    const auto jumps = [](const DataMove& move) { return move.flow == Flow::Branch || move.flow == Flow::Jump; };
    std::vector<bool> starts(code_.size() + 1);
    for (std::size_t index = 0; index < code_.size(); ++index) {
        const DataMove& move = code_[index];
        if (jumps(move) || move.flow == Flow::Stop || index + 1 == code_.size() || code_[index + 1].address != move.end)
            starts[index + 1] = true;
        if (const auto destination = jumps(move) ? instruction_at(move.destination) : std::nullopt)
            starts[*destination] = true;
    }
    for (std::size_t index = 1; index <= code_.size(); ++index)
        if (starts[index])
            blocks_.push_back({blocks_.empty() ? 0 : blocks_.back().end, index});
    for (std::size_t index = 0; index < blocks_.size(); ++index) {
        const DataMove& last = code_[blocks_[index].end - 1];
        const bool goes_on = last.flow != Flow::Jump && last.flow != Flow::Stop;
        for (const std::uint64_t address : {goes_on ? last.end : 0, jumps(last) ? last.destination : 0})
            if (const auto next = instruction_at(address))
                blocks_[index].successors.push_back(block_of(*next));
    }
    for (std::size_t index = 0; index < blocks_.size(); ++index) {
        // The padding that aligns a loop is never run, and must not count as a way into it.
        const auto is_idle = [](const DataMove& move) {
            return move.flow == Flow::Next && !move.target && move.spoiled_registers == 0 && !move.spoiled_memory;
        };
        const Block& block = blocks_[index];
        const bool is_padding = index > 0 && std::ranges::count(blocks_[index - 1].successors, index) == 0 &&
                                std::all_of(&code_[block.first], &code_[block.end - 1] + 1, is_idle);
        for (const std::size_t next : is_padding ? std::vector<std::size_t>() : block.successors)
            blocks_[next].predecessors.push_back(index);
    }
}

/// Blocks that only an exception or a table of jumps leads to come last.
std::vector<std::size_t> ValueFlow::reverse_postorder(std::size_t entry) const {
    std::vector<std::size_t> order;
    std::vector<bool> seen(blocks_.size());
    for (std::size_t count = 0; count <= blocks_.size(); ++count) {
        const std::size_t root = count == 0 ? entry : count - 1;
        if (seen[root])
            continue;
        seen[root] = true;
        const auto done = static_cast<std::ptrdiff_t>(order.size());
        for (std::vector<std::size_t> path{root}; !path.empty();) {
            const std::vector<std::size_t>& successors = blocks_[path.back()].successors;
            const auto next = std::ranges::find_if(successors, [&](std::size_t block) { return !seen[block]; });
            if (next != successors.end()) {
                seen[*next] = true;
                path.push_back(*next);
            } else {
                order.push_back(path.back());
                path.pop_back();
            }
        }
        std::reverse(order.begin() + done, order.end());
    }
    return order;
}

/// A place where the paths disagree gets an unknown of its own, and keeps it, so that the rounds come to an end.
ValueFlow::State ValueFlow::join(std::size_t block, bool is_entry) const {
    const Block& joined = blocks_[block];
    State state(places_);
    for (std::size_t place = 0; place < places_; ++place) {
        const Value own = unknown_from(code_.size() + block, place);
        std::optional<Value> common;
        for (const std::size_t predecessor : joined.predecessors)
            if (const State& after = blocks_[predecessor].after; !after.empty())
                common = common.value_or(after[place]) == after[place] ? after[place] : own;
        state[place] = is_entry || (!joined.before.empty() && joined.before[place] == own) ? own : common.value_or(own);
    }
    return state;
}

void ValueFlow::run(Block& block) {
    State& state = block.after = block.before;
    for (std::size_t index = block.first; index < block.end; ++index) {
        const DataMove& move = code_[index];
        const auto set = [&](std::size_t place, std::optional<Value> value) {
            state[place] = value.value_or(unknown_from(index, place));
            if (!changes_.empty())
                changes_[place].push_back({index, state[place]});
        };
        const auto spoil_slots = [&](int base, std::int64_t from, std::int64_t to) {
            for (auto slot = std::ranges::lower_bound(slots_, Place{base, from});
                 slot != slots_.end() && *slot < Place{base, to}; ++slot)
                set(static_cast<std::size_t>(convention.registers + (slot - slots_.begin())), std::nullopt);
        };
        const auto set_register = [&](int number, std::optional<Value> value) {
            set(static_cast<std::size_t>(number), value);
            if (number == convention.stack_pointer || number == convention.frame_pointer)
                spoil_slots(number, INT64_MIN, INT64_MAX);
        };
        if (move.target && !move.target->offset)
            set_register(move.target->base, result_of(move, state));
        else if (const auto slot = move.target ? index_of(*move.target) : std::nullopt)
            set(*slot, result_of(move, state));
        for (std::uint32_t left = move.spoiled_registers; left != 0; left &= left - 1)
            set_register(std::countr_zero(left), std::nullopt);
        if (const auto& memory = move.spoiled_memory; memory && memory->offset)
            spoil_slots(memory->base, *memory->offset - 7, *memory->offset + move.spoiled_size);
        if (changes_variables_[index])
            for (const std::size_t place : exposed_)
                set(place, std::nullopt);
    }
}

std::optional<ValueFlow::Value> ValueFlow::result_of(const DataMove& move, const State& state) {
    Sum sum{.constant = move.constant};
    for (const DataMove::Term& term : move.terms) {
        const auto source = term.factor != 0 ? index_of(term.source) : std::nullopt;
        if (source && !add_multiple(sum, sum_of(state[*source]), term.factor))
            return std::nullopt;
    }
    if (sum.constant == 0 && sum.terms[0].factor == 1 && sum.terms[1].factor == 0)
        return sum.terms[0].unknown;
    const auto [entry, added] = sum_values_.try_emplace(sum, sum_mark | static_cast<Value>(sums_.size()));
    if (added)
        sums_.push_back(sum);
    return entry->second;
}

/// A point is an instruction, or past those the start of a block.
ValueFlow::Value ValueFlow::unknown_from(std::size_t point, std::size_t place) const {
    return static_cast<Value>(point * places_ + place);
}

Sum ValueFlow::sum_of(Value value) const {
    return (value & sum_mark) != 0 ? sums_[value & ~sum_mark] : Sum{.terms = {{{value, 1}}}};
}

} // namespace unravel::recorder
