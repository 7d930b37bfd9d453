// From some bytes of a typed object to the expression that the source would use for them. The recorder names a pointer
// this way, to name what it points at, and a reader names an event.
#pragma once

#include "proto/trace.hpp"

namespace unravel::trace {

struct Layouts {
    const std::vector<Type>& types;
    const std::vector<std::string>& strings;
};

/// Where a path starts.
struct Root {
    std::string name;
    TypeId type = 0;
    Style style = Style::Variable;
    std::uint64_t first_index = 0;
};

struct Part {
    std::string name;         ///< "queue.head", "flag[1]", "session->hung_up".
    TypeId type = 0;          ///< Of the smallest part that holds all the bytes.
    std::uint64_t offset = 0; ///< Into that part.
    TypeId declared = 0;      ///< Of what the name stands for: std::atomic<int> where `type` is int.
    TypeId content = 0;       ///< The same, but for the value in a holder: the vector in an optional.
    bool is_wrapped = false;  ///< The bytes are behind a member of the library's.
    bool is_internal = false; ///< They are how the library keeps the thing, and not its value.
    StringId aspect = 0;      ///< What such bytes stand for, if that is known: "size".
};

/// The smallest part that holds the bytes.
Part find_part(Layouts layouts, Root root, std::uint64_t offset, std::uint64_t size);
/// What a pointer to something of this size points at, or a pointer to void if the size is 0.
Part find_target(Layouts layouts, Root root, std::uint64_t offset, std::uint64_t size);

/// An integer of so many bits as the source would spell it: "-1", "true", "'a'", "Sold".
std::string integer_text(Layouts layouts, const Type& type, std::uint64_t value, std::uint64_t bits);

/// As they would stand between such quotes in C.
std::string escaped(std::string_view bytes, char quote);

/// An array of no or one element at the end of a struct, which C lets run on past that end.
bool is_flexible(Layouts layouts, const Type& record, const Member& member);

/// Such as _M_i or __value_, which only the compiler and its library may use.
bool is_reserved_name(std::string_view name);

} // namespace unravel::trace
