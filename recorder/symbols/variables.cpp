#include "recorder/symbols/variables.hpp"

#include "recorder/symbols/locations.hpp"

#include <utility>

namespace unravel::recorder {

namespace {

/// "Table::find" for "Table::find(int (*)(int)) const".
std::string without_parameters(const std::string& function) {
    int depth = 0;
    for (std::size_t at = function.rfind(')') + 1; at-- > 0;) {
        depth += function[at] == ')' ? 1 : 0;
        if (function[at] == '(' && --depth == 0)
            return function.substr(0, at);
    }
    return function;
}

} // namespace

std::uint64_t VariableIndex::size_of_variable(Dwarf_Die entry) {
    const auto type = type_of(entry);
    const std::uint64_t size = type ? size_of(*type) : 0;
    // It has none here if its class is only declared.
    return size != 0 || !type ? size : types_[types_.add(names_, type)].size;
}

Variable VariableIndex::describe(const Declared& declared, std::uint64_t address) {
    Dwarf_Die entry = declared.entry;
    Dwarf_Attribute attribute;
    // The mangled name has the namespace or class.
    const char* mangled = declared.is_in_function
                              ? nullptr
                              : dwarf_formstring(dwarf_attr_integrate(&entry, DW_AT_linkage_name, &attribute));
    const trace::TypeId type = types_.add(names_, type_of(entry));
    const std::string name = mangled != nullptr ? tidy_type_name(demangle(mangled)) : name_of(entry);
    // clang can put a coroutine's frame on its caller's stack.
    return {name == "__coro_frame" ? types_.name(type) : name, address, declared.size, type};
}

void VariableIndex::add_statics(Dwarf_Die scope, bool is_in_function) {
    for_each_child(scope, [&](Dwarf_Die child) {
        const int tag = dwarf_tag(&child);
        if (tag != DW_TAG_variable) {
            if (may_hold_definitions(child, is_in_function))
                add_statics(child, is_in_function || tag == DW_TAG_subprogram);
        } else if (const auto location = fixed_location_of(child); location && dwarf_diename(&child) != nullptr) {
            if (const std::uint64_t size = size_of_variable(child); size != 0)
                (location->is_thread_local ? thread_locals_ : statics_)
                    .push_back({child, location->address, size, is_in_function});
        }
    });
}

std::optional<Variable> VariableIndex::find(const std::vector<Declared>& variables, std::uint64_t address) {
    if (!std::exchange(has_read_statics_, true)) {
        for (const Dwarf_Die& unit : file_.units())
            add_statics(unit, false);
        std::ranges::stable_sort(statics_, {}, &Declared::address);
        std::ranges::stable_sort(thread_locals_, {}, &Declared::address);
    }
    const Declared* found = find_covering(variables, address);
    return found != nullptr ? std::optional(describe(*found, found->address)) : std::nullopt;
}

std::optional<Variable> VariableIndex::static_at(std::uint64_t address) {
    if (auto variable = find(statics_, address))
        return variable;
    const auto symbol = file_.symbol_at(address);
    if (!symbol)
        return std::nullopt;
    Variable variable{tidy_type_name(symbol->name), symbol->address, symbol->size};
    if (variable.name.starts_with("vtable for ") || variable.name.starts_with("VTT for "))
        variable.type = types_.array_of(types_.void_pointer(), variable.size / sizeof(void*));
    else if (code_.function_at(address))
        variable.name = without_parameters(variable.name);
    return variable;
}

std::optional<Variable> VariableIndex::thread_local_at(std::uint64_t offset) {
    return find(thread_locals_, offset);
}

/// Lists every place in the frame where a variable ever is, with the variables of what is inlined there.
void VariableIndex::add_locals(Dwarf_Die function, Dwarf_Die scope, std::vector<Local>& locals) {
    using runtime::processor::convention;
    for_each_child(scope, [&](Dwarf_Die child) {
        if (!is_variable(child) || dwarf_diename(&child) == nullptr)
            return;
        for (const Location& location : locations_of(function, child))
            if (const auto [base, offset] = location.place;
                offset && location.addend == 0 && !location.is_piece &&
                (base == convention.frame_pointer || base == convention.stack_pointer))
                locals.push_back(
                    {{child, static_cast<std::uint64_t>(*offset), size_of_variable(child), true}, base, scope});
    });
    for_each_child(scope, [&](Dwarf_Die child) {
        if (is_inner_scope(child))
            add_locals(function, child, locals);
    });
}

std::optional<Variable> VariableIndex::local_at(const Activation& activation, std::uint64_t address) {
    const auto function = code_.function_at(activation.pc);
    if (!function)
        return std::nullopt;
    const auto [entry, added] = locals_.try_emplace(function->addr);
    if (added)
        add_locals(*function, *function, entry->second);
    const auto start_of = [&](const Local& local) {
        const bool is_from_top = local.base == runtime::processor::convention.frame_pointer;
        return (is_from_top ? activation.frame_pointer : activation.stack_pointer) + local.declared.address;
    };
    // Variables of different blocks can share a place. The one in scope wins, and of those the outermost. An optimiser
    // mixes the code of blocks, so one out of scope will do if it has no rival and is not some inlined library's.
    const Local* best = nullptr;
    bool has_rival = false;
    for (Local& local : entry->second) {
        if (address - start_of(local) >= local.declared.size)
            continue;
        if (dwarf_haspc(&local.scope, activation.pc) == 1)
            return describe(local.declared, start_of(local));
        const std::string name = name_of(local.declared.entry);
        if (trace::is_reserved_name(name) && name != "__coro_frame")
            continue;
        has_rival = has_rival || (best != nullptr && name_of(best->declared.entry) != name);
        best = &local;
    }
    return best != nullptr && !has_rival ? std::optional(describe(best->declared, start_of(*best))) : std::nullopt;
}

} // namespace unravel::recorder
