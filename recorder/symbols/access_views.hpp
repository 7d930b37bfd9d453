// What the code takes the memory for that it accesses. Before each access it calls a hook with the address. If that
// address is computed from a pointer variable, the variable's type and the distance say which object and field it is.
// That works for memory from any allocator, and costs the running program nothing.
#pragma once

#include "recorder/symbols/code_index.hpp"
#include "recorder/symbols/locations.hpp"
#include "recorder/symbols/type_catalog.hpp"
#include "recorder/symbols/value_flow.hpp"

namespace unravel::recorder {

/// The accessed bytes start `offset` bytes into an object of the type.
struct View {
    trace::TypeId type = 0;
    std::uint64_t offset = 0;
    std::string pointer; ///< The variable's name, unless it is the library's.
};

class AccessViews {
public:
    AccessViews(DebugFile& file, CodeIndex& code, TypeNames& names, TypeCatalog& types)
        : file_(file), code_(code), names_(names), types_(types) {}

    /// For an operation whose call returns to this address. Its type is 0 if nothing is known.
    const View& view_at(std::uint64_t return_address, const trace::Site& site);

private:
    struct Pointer {
        Dwarf_Die variable;
        Location location;
    };
    struct Function {
        Dwarf_Die entry;
        std::uint64_t start;
        ValueFlow flow;
    };

    Function* function_at(std::uint64_t pc);
    /// A record or an array may turn out to hold one.
    const std::vector<Pointer>& pointers_in(Dwarf_Die function, Dwarf_Die scope);
    std::string_view callee_of(const Call& call);
    View find_view(std::uint64_t return_address, const trace::Site& site);
    View view_through(const Pointer& pointer, const Distance& distance, const trace::Site& site);

    DebugFile& file_;
    CodeIndex& code_;
    TypeNames& names_;
    TypeCatalog& types_;
    std::unordered_map<const void*, Function> functions_;
    std::unordered_map<const void*, std::vector<Pointer>> pointers_;
    std::unordered_map<std::uint64_t, std::string_view> callees_;
    std::map<std::tuple<std::uint64_t, trace::Kind, trace::Order, std::uint32_t>, View> views_;
};

} // namespace unravel::recorder
