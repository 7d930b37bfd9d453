// What we know of the insides of libstdc++ and libc++. A member that is not listed here is hidden, and no worse.
#pragma once

#include "proto/trace.hpp"

namespace unravel::recorder {

enum class Family : std::uint8_t {
    None,
    Pointer, ///< It is used as the pointer that it holds.
    Vector,
    Deque,
    Map,
    Nodes, ///< Another container with a node for each element.
};

Family family_of(std::string_view type_name);

struct MemberRole {
    trace::Role role = trace::Role::Field;
    std::string name; ///< As the trace has it.
};

/// For a member of a class from a system header. `record` is that class's own name, with its template arguments.
MemberRole library_role(std::string_view record, std::string_view member, bool fills_record);

/// For a member of the struct that the compiler makes of a coroutine's locals.
MemberRole coroutine_role(std::string_view member);

/// The name of a class that the library has only for its own use.
bool is_library_type_name(std::string_view name);

/// Bytes that hold one object, whose type is the first template argument.
bool is_buffer_for_argument(std::string_view bare_name);

/// It keeps a small object of any type inside itself.
bool holds_any_type(std::string_view type_name);

/// What the library allocates such a class for.
struct LibraryPurpose {
    const char* label = "";                         ///< For its blocks.
    trace::Style style = trace::Style::Bookkeeping; ///< Of a block that no path leads to.
    bool goes_by_payload = false;                   ///< As the counts of make_shared go by the object that they count.
};
LibraryPurpose purpose_of_library_type(std::string_view bare_name);

/// After a call of this member of std::deque, an element's index may not be its place in the order of the blocks.
bool renumbers_deque(std::string_view function);

} // namespace unravel::recorder
