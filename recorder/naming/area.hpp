// Deciding which objects lie where in a heap block, from claims that may contradict each other.
//
// A larger object is placed first, and a smaller claim that is one of its parts adds nothing. A claim in an array of
// bytes becomes an object inside that array. Where two claims cannot both hold, the weaker goes. If they are equally
// strong, the memory has had two types in its time, and both go: a wrong name is worse than an offset.
#pragma once

#include "recorder/symbols/run_symbols.hpp"

namespace unravel::recorder {

/// Where a claim comes from, weakest first.
enum class Strength : std::uint8_t {
    Pointer,  ///< A typed pointer had this value, but it may have been stale.
    Access,   ///< The code used the memory as that type.
    Declared, ///< By a variable, an allocator's template argument or a virtual table.
};

struct Claim {
    std::uint64_t address = 0;
    trace::TypeId type = 0;
    Strength strength = Strength::Pointer;
    auto operator<=>(const Claim&) const = default;
};

/// A pointer to a scalar, which may be the start of an array.
struct ArrayStart {
    std::uint64_t address = 0;
    trace::TypeId element = 0; ///< 0 for void.
    bool is_fixed = false;     ///< The pointer never had another value, so it is no cursor.
    std::string pointer;       ///< The name of its field.
};

/// Bytes that the code used, and what it took them for.
struct Use {
    std::uint64_t lowest = 0;
    std::uint64_t end = 0;
    std::uint32_t size = 0; ///< Of each access.
    trace::TypeId type = 0;
    const std::string* pointer = nullptr;
    std::uint64_t first_address = 0;
    std::string_view first_bytes;
};

struct Piece {
    std::uint64_t address = 0;
    std::uint64_t size = 0;
    trace::TypeId type = 0;
    Strength strength = Strength::Pointer;
    std::string pointer;                  ///< For an array of scalars: what the code calls a pointer to it.
    std::map<std::uint64_t, Piece> inner; ///< By address. They do not overlap.

    // Set by naming.
    trace::Style style = trace::Style::Variable;
    std::string name;
    std::string name_without_keys;
    std::string label;
    std::uint64_t first_index = 0;
    int hops = 0; ///< How many pointers its name follows.

    bool holds(std::uint64_t first, std::uint64_t count) const {
        return first - address < size && count <= size - (first - address);
    }
    /// The innermost piece that holds the bytes.
    Piece& at(std::uint64_t first, std::uint64_t count);
};

struct Area;

/// A word of an area pointed into another.
struct Reference {
    std::uint64_t address = 0;
    std::uint64_t value = 0;
    Area* target = nullptr;
    bool is_timely = false;   ///< It pointed there for as long as the target went between threads.
    bool is_fixed = false;    ///< It never pointed anywhere else.
    bool is_followed = false; ///< Its type has been passed on to the target.
};

/// A heap block, a variable or a thread's mappings.
struct Area {
    Piece whole;
    const LiveVariable* variable = nullptr;
    trace::ObjectId block = 0;  ///< Its raw object, if it is a heap block.
    trace::TypeId declared = 0; ///< Of the whole.
    std::vector<Claim> claims;
    std::vector<ArrayStart> starts;
    std::vector<Use> uses;
    std::vector<Reference> references; ///< By address.

    /// Works out the pieces anew from all that is known.
    void settle(TypeCatalog& types);
};

/// "data" for "queue.slots[3].data".
std::string last_field_of(std::string_view path);

bool has_part(const TypeCatalog& types, trace::TypeId type, std::uint64_t offset, trace::TypeId part);
/// A base class counts only if it is at the start.
bool is_or_derives_from(const TypeCatalog& types, trace::TypeId type, trace::TypeId base);

} // namespace unravel::recorder
