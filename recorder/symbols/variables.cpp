#include "recorder/symbols/variables.hpp"

namespace unravel::recorder {
namespace {

/// The single operation of an entry's location, if it has such a simple one.
const Dwarf_Op* simple_location(Dwarf_Die entry, unsigned name, Dwarf_Attribute& attribute) {
    Dwarf_Op* operations = nullptr;
    std::size_t count = 0;
    if (dwarf_attr(&entry, name, &attribute) == nullptr || dwarf_getlocation(&attribute, &operations, &count) != 0)
        return nullptr;
    return count == 1 ? operations : nullptr;
}

std::optional<std::uint64_t> static_address(Dwarf_Die variable) {
    Dwarf_Attribute location;
    const Dwarf_Op* operation = simple_location(variable, DW_AT_location, location);
    if (operation != nullptr && operation->atom == DW_OP_addr)
        return operation->number;
    Dwarf_Attribute indexed;
    Dwarf_Addr address = 0;
    if (operation != nullptr && operation->atom == DW_OP_addrx &&
        dwarf_getlocation_attr(&location, operation, &indexed) == 0 && dwarf_formaddr(&indexed, &address) == 0)
        return address;
    return std::nullopt;
}

Variable describe(Dwarf_Die variable, std::uint64_t address) {
    const auto type = type_of(variable);
    return {name_of(variable), address, type ? size_of(*type) : 0, type};
}

void add_statics(Dwarf_Die scope, bool in_function, std::vector<Variable>& statics) {
    for_each_child(scope, [&](Dwarf_Die child) {
        const int tag = dwarf_tag(&child);
        if (tag != DW_TAG_variable) {
            add_statics(child, in_function || tag == DW_TAG_subprogram, statics);
            return;
        }
        const auto address = static_address(child);
        if (!address || *address == 0)
            return;
        Variable variable = describe(child, *address);
        Dwarf_Attribute attribute;
        // The mangled name has the namespace or class.
        if (const char* mangled = dwarf_formstring(dwarf_attr_integrate(&child, DW_AT_linkage_name, &attribute));
            mangled != nullptr && !in_function)
            variable.name = demangle(mangled);
        if (variable.size != 0 && !variable.name.empty())
            statics.push_back(std::move(variable));
    });
}

std::optional<std::uint64_t> frame_base(Dwarf_Die function, const Activation& activation) {
    Dwarf_Attribute attribute;
    const Dwarf_Op* operation = simple_location(function, DW_AT_frame_base, attribute);
    switch (operation != nullptr ? operation->atom : 0) {
    case DW_OP_call_frame_cfa:
        // Above the saved frame pointer and the return address.
        return activation.frame_pointer + 2 * sizeof(void*);
    case DW_OP_reg6:
        return activation.frame_pointer;
    case DW_OP_reg7:
        return activation.stack_pointer;
    default:
        return std::nullopt;
    }
}

/// Every place in the frame where a variable ever is. An optimised one has a list of locations.
std::vector<std::uint64_t> frame_addresses(Dwarf_Die variable, const Activation& activation, std::uint64_t base) {
    std::vector<std::uint64_t> addresses;
    Dwarf_Attribute location;
    if (dwarf_attr(&variable, DW_AT_location, &location) == nullptr)
        return addresses;
    Dwarf_Addr list_base = 0;
    Dwarf_Addr start = 0;
    Dwarf_Addr end = 0;
    Dwarf_Op* operation = nullptr;
    std::size_t count = 0;
    for (std::ptrdiff_t next = 0;
         (next = dwarf_getlocations(&location, next, &list_base, &start, &end, &operation, &count)) > 0;) {
        if (count == 1 && operation->atom == DW_OP_fbreg)
            addresses.push_back(base + operation->number);
        else if (count == 1 && operation->atom == DW_OP_breg6)
            addresses.push_back(activation.frame_pointer + operation->number);
        else if (count == 1 && operation->atom == DW_OP_breg7)
            addresses.push_back(activation.stack_pointer + operation->number);
    }
    return addresses;
}

/// Visits the variables of a function and of what is inlined into it, with whether each is in scope at `pc`.
template <class Visit>
void for_each_local(Dwarf_Die scope, std::uint64_t pc, bool in_scope, const Visit& visit) {
    for_each_child(scope, [&](Dwarf_Die child) {
        const int tag = dwarf_tag(&child);
        if (tag == DW_TAG_variable || tag == DW_TAG_formal_parameter)
            visit(child, in_scope);
        else if (tag == DW_TAG_lexical_block || tag == DW_TAG_inlined_subroutine)
            for_each_local(child, pc, dwarf_haspc(&child, pc) == 1, visit);
    });
}

} // namespace

std::optional<Variable> VariableIndex::static_at(std::uint64_t address) {
    if (!statics_) {
        statics_.emplace();
        for (const Dwarf_Die& unit : file_.units())
            add_statics(unit, false, *statics_);
        std::ranges::stable_sort(*statics_, {}, &Variable::address);
    }
    if (const Variable* found = find_covering(*statics_, address))
        return *found;
    if (auto symbol = file_.symbol_at(address))
        return Variable{std::move(symbol->name), symbol->address, symbol->size, std::nullopt};
    return std::nullopt;
}

std::optional<Variable> VariableIndex::local_at(const Activation& activation, std::uint64_t address) {
    const auto [entry, added] =
        locals_.try_emplace({activation.pc, activation.frame_pointer, activation.stack_pointer, address});
    if (added)
        entry->second = find_local(activation, address);
    return entry->second;
}

std::optional<Variable> VariableIndex::find_local(const Activation& activation, std::uint64_t address) {
    const auto function = code_.function_at(activation.pc);
    const auto base = function ? frame_base(*function, activation) : std::nullopt;
    if (!base)
        return std::nullopt;
    // Variables of different blocks can share a place. The one in scope wins, and of those the outermost.
    std::optional<Variable> best;
    bool best_in_scope = false;
    for_each_local(*function, activation.pc, true, [&](Dwarf_Die entry, bool in_scope) {
        if (best && (best_in_scope || !in_scope))
            return;
        for (const std::uint64_t start : frame_addresses(entry, activation, *base)) {
            if (Variable variable = describe(entry, start); address - start < variable.size && !variable.name.empty()) {
                best = std::move(variable);
                best_in_scope = in_scope;
            }
        }
    });
    return best;
}

std::optional<Dwarf_Die> VariableIndex::allocated_type(std::uint64_t pc) {
    const auto [entry, added] = allocated_types_.try_emplace(pc);
    if (added)
        entry->second = find_allocated_type(pc);
    return entry->second;
}

std::optional<Dwarf_Die> VariableIndex::find_allocated_type(std::uint64_t pc) {
    const auto function = code_.function_at(pc);
    if (!function)
        return std::nullopt;
    const std::uint32_t line = code_.frames_at(pc).back().line;
    std::vector<std::optional<Dwarf_Die>> candidates;
    for_each_local(*function, pc, true, [&](Dwarf_Die entry, bool in_scope) {
        const auto type = type_of(entry);
        if (!in_scope || !type || dwarf_tag(&entry) != DW_TAG_variable || number_of(entry, DW_AT_decl_line) != line)
            return;
        if (Dwarf_Die pointer = peeled(*type); dwarf_tag(&pointer) == DW_TAG_pointer_type)
            candidates.push_back(type_of(pointer));
    });
    return candidates.size() == 1 ? candidates.front() : std::nullopt;
}

} // namespace unravel::recorder
