#pragma once

#include "replay/inspect/variable_path.hpp"

namespace unravel::replay {

/// The value of every shared variable at any event, but for the library's bookkeeping, unless that is the cause. The
/// trace must outlive it.
class VariableHistory {
public:
    explicit VariableHistory(const Trace& trace);

    struct State {
        std::string value;                     ///< Empty if the trace does not tell.
        std::optional<EventIndex> last_change; ///< The write that left that value, if there is one.
        bool touched = false;                  ///< The event asked about is an access to it.
    };

    /// Variables are ordered by object, in order of first use, and then by address.
    std::size_t size() const { return variables_.size(); }
    std::string name(std::size_t variable) const { return path_of(variables_[variable]).name; }

    /// As it is just after the event.
    State state_at(std::size_t variable, EventIndex index) const;
    /// The events that show its whole value: the first one, and every store that reaches memory.
    const std::vector<EventIndex>& history(std::size_t variable) const { return variables_[variable].evidence; }
    std::pair<std::uint64_t, std::uint32_t> range(std::size_t variable) const {
        return {variables_[variable].address, variables_[variable].size};
    }
    /// The variable that an access starts in.
    std::optional<std::size_t> used_by(EventIndex index) const;

private:
    struct Variable {
        trace::ObjectId object;
        std::uint64_t address;
        std::uint32_t size;
        std::vector<EventIndex> evidence;
    };

    VariablePath path_of(const Variable& variable) const;
    std::string bytes_at(const Variable& variable, EventIndex index) const;

    const Trace* trace_;
    std::vector<Variable> variables_;
};

} // namespace unravel::replay
