#pragma once

#include "proto/layout.hpp"
#include "replay/vocabulary.hpp"

namespace unravel::replay {

/// Some bytes of an object, in the words of the source. The name is printable, and an address if nothing is known.
using VariablePath = trace::Part;

VariablePath variable_path(const Trace& trace, trace::ObjectId object, std::uint64_t address, std::uint32_t size);

/// What an event is about. The name is empty if that is nothing, as for a fence.
VariablePath variable_path(const Trace& trace, EventIndex index);

inline std::string variable_name(const Trace& trace, EventIndex index) {
    return variable_path(trace, index).name;
}

/// A name that does not depend on what else the run did, to find the same memory in another run or build.
std::string lasting_name(const Trace& trace, EventIndex index);

/// The source's type for the path, or nothing.
std::string type_name(const Trace& trace, const VariablePath& path);

/// The smallest region that holds the bytes, or null.
const trace::Region* region_at(const Trace& trace, trace::ObjectId object, std::uint64_t address, std::uint64_t size);
/// The same for the memory of an event.
const trace::Region* region_of(const Trace& trace, EventIndex index);

/// What a pointer of the type points at when the event happens: "&nodes[1]", "&Node#3 (freed)". Empty if that is
/// unknown.
std::string pointee_text(const Trace& trace, const trace::Type& pointer, std::uint64_t value, EventIndex index);

/// A step by which the C or C++ library looks after itself, such as to a reference count.
bool is_bookkeeping(const Trace& trace, EventIndex index);

} // namespace unravel::replay
