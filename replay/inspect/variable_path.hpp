#pragma once

#include "replay/vocabulary.hpp"

namespace unravel::replay {

/// Some bytes of an object, in the words of the source.
struct VariablePath {
    std::string name;         ///< "queue.head", "flag[1]", or an address if nothing is known.
    trace::TypeId type = 0;   ///< Of the smallest part that holds all the bytes.
    std::uint64_t offset = 0; ///< Into that part.
};

VariablePath variable_path(const Trace& trace, trace::ObjectId object, std::uint64_t address, std::uint32_t size);

/// What an event is about. The name is empty if that is nothing, as for a fence.
VariablePath variable_path(const Trace& trace, EventIndex index);

inline std::string variable_name(const Trace& trace, EventIndex index) {
    return variable_path(trace, index).name;
}

} // namespace unravel::replay
