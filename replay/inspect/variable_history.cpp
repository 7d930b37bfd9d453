#include "replay/inspect/variable_history.hpp"

#include "proto/address_map.hpp"
#include "replay/inspect/conflict.hpp"
#include "replay/inspect/value.hpp"

#include <tuple>

namespace unravel::replay {

namespace {

bool reads_own_buffer(const Trace& trace, EventIndex read) {
    return std::ranges::any_of(buffered_stores(trace, trace.event(read).thread, read),
                               [&](EventIndex store) { return overlap(trace, store, read); });
}

} // namespace

VariableHistory::VariableHistory(const Trace& trace) : trace_(&trace) {
    using Key = std::tuple<trace::ObjectId, std::uint64_t, std::uint32_t>;
    const auto key_of = [&](EventIndex index) {
        const Event& event = trace.event(index);
        return Key{event.object, event.address, std::min(trace.site(index).size, trace::max_value_size)};
    };
    struct KeyHash {
        std::size_t operator()(const Key& key) const {
            return AddressHash()(std::get<1>(key) + (std::uint64_t{std::get<0>(key)} << 40));
        }
    };
    // Each leads to the first variable that is not before it.
    tsl::robin_map<Key, std::size_t, KeyHash> starts;
    constexpr std::size_t left_out = SIZE_MAX;
    std::vector<Key> keys;
    for (EventIndex index = 0; index < trace.size(); ++index)
        if (trace::is_access(trace.site(index).kind) && starts.try_emplace(key_of(index), left_out).second &&
            !is_bookkeeping(trace, index))
            keys.push_back(key_of(index));
    if (const auto& cause = trace.outcome.cause;
        cause && trace::is_access(trace.site(cause->first).kind) && std::ranges::count(keys, key_of(cause->first)) == 0)
        keys.push_back(key_of(cause->first));
    std::ranges::sort(keys);
    for (const auto& [object, address, size] : keys) {
        // Where accesses overlap, the narrowest become the variables: a wider one would go stale with each of them.
        const auto overlaps_last = [&, object = object, address = address] {
            return !variables_.empty() && variables_.back().object == object &&
                   address - variables_.back().address < variables_.back().size;
        };
        if (overlaps_last() && variables_.back().size > size)
            variables_.pop_back();
        if (!overlaps_last())
            variables_.push_back({object, address, size, {}});
    }

    for (const Key& key : keys)
        starts[key] = static_cast<std::size_t>(
            std::ranges::lower_bound(variables_, Key{std::get<0>(key), std::get<1>(key), 0}, {},
                                     [](const Variable& other) {
                                         return Key{other.object, other.address, other.size};
                                     }) -
            variables_.begin());

    // An access is evidence for every variable within it, as a struct's copy is for its members.
    for (EventIndex index = 0; index < trace.size(); ++index) {
        const Site& site = trace.site(index);
        if (site.kind != Kind::Read && !changes_memory(site))
            continue;
        const auto [object, address, size] = key_of(index);
        const auto start = starts.find(key_of(index));
        auto variable = start != starts.end() && start->second != left_out
                            ? variables_.begin() + static_cast<std::ptrdiff_t>(start->second)
                            : variables_.end();
        for (; variable != variables_.end() && variable->object == object && variable->address - address < size;
             ++variable)
            if (variable->address - address + variable->size <= size &&
                (site.kind != Kind::Read || (variable->evidence.empty() && !reads_own_buffer(trace, index))))
                variable->evidence.push_back(index);
    }
}

std::optional<std::size_t> VariableHistory::used_by(EventIndex index) const {
    const Event& event = trace_->event(index);
    const auto after =
        std::ranges::upper_bound(variables_, std::pair(event.object, event.address), {},
                                 [](const Variable& variable) { return std::pair(variable.object, variable.address); });
    const auto row = static_cast<std::size_t>(after - variables_.begin()) - 1;
    return after != variables_.begin() && state_at(row, index).touched ? std::optional(row) : std::nullopt;
}

VariablePath VariableHistory::path_of(const Variable& variable) const {
    return variable_path(*trace_, variable.object, variable.address, variable.size);
}

std::string VariableHistory::bytes_at(const Variable& variable, EventIndex index) const {
    const std::string bytes = value_bytes(*trace_, index);
    return bytes.substr(std::min(variable.address - trace_->event(index).address, bytes.size()), variable.size);
}

VariableHistory::State VariableHistory::state_at(std::size_t variable, EventIndex index) const {
    const Variable& wanted = variables_[variable];
    const Event& event = trace_->event(index);
    const Site& site = trace_->site(index);
    State state{.touched =
                    (trace::is_access(site.kind) || site.kind == Kind::Flush) && event.object == wanted.object &&
                    (wanted.address - event.address < site.size || event.address - wanted.address < wanted.size)};
    if (wanted.evidence.empty())
        return state;
    const auto after = std::ranges::upper_bound(wanted.evidence, index);
    std::string bytes;
    if (after != wanted.evidence.begin()) {
        const EventIndex latest = *std::prev(after);
        bytes = bytes_at(wanted, latest);
        if (changes_memory(trace_->site(latest)))
            state.last_change = latest;
    } else if (trace_->site(*after).kind == Kind::Read) {
        // Nothing has stored to it yet, so it already holds what the first read will see.
        bytes = bytes_at(wanted, *after);
    } else if (trace_->site(*after).kind == Kind::Rmw && trace_->site(*after).size == wanted.size && wanted.size <= 8) {
        bytes = bytes_before(*trace_, *after);
    }
    if (!bytes.empty())
        state.value = value_text(*trace_, path_of(wanted), bytes, index);
    return state;
}

} // namespace unravel::replay
