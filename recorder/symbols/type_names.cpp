#include "recorder/symbols/type_names.hpp"

#include "proto/layout.hpp"

#include <fmt/format.h>

namespace unravel::recorder {
namespace {

/// Just past the '>' that closes the first '<' from here on.
std::size_t end_of_arguments(std::string_view name, std::size_t from) {
    for (int depth = 0; from < name.size(); ++from) {
        depth += name[from] == '<' ? 1 : 0;
        if (name[from] == '>' && --depth == 0)
            return from + 1;
    }
    return name.size();
}

void replace_all(std::string& text, std::string_view old, std::string_view replacement) {
    for (std::size_t at = 0; (at = text.find(old, at)) != std::string::npos;)
        text.replace(at, old.size(), replacement);
}

bool is_declaration(Dwarf_Die type) {
    return dwarf_hasattr(&type, DW_AT_declaration) != 0;
}

std::string dimensions_of(Dwarf_Die array) {
    std::string text;
    for (const std::uint64_t count : counts_of(array))
        text += count != 0 ? fmt::format("[{}]", count) : "[]";
    return text;
}

} // namespace

bool is_closure(Dwarf_Die type) {
    const std::string name = name_of(type);
    bool is_callable = false;
    if (name.empty())
        for_each_child(type, [&](Dwarf_Die member) {
            const std::string member_name = name_of(member);
            is_callable = is_callable || member_name.starts_with("operator()") || member_name == "~<lambda>";
        });
    return is_callable || name.starts_with("<lambda");
}

bool is_coroutine_frame(Dwarf_Die type) {
    const char* name = dwarf_diename(&type);
    return name != nullptr &&
           (std::string_view(name).ends_with("coro_frame_ty") || std::string_view(name).ends_with(".Frame"));
}

std::string tidy_type_name(std::string name) {
    if (name.find_first_of("<:") == std::string::npos)
        return name;
    replace_all(name, "(anonymous namespace)::", "");
    for (const char* space : {"std::__cxx11::", "std::__1::", "std::_V2::"})
        replace_all(name, space, "std::");
    for (const char* argument : {", std::allocator<", ", std::char_traits<", ", std::default_delete<", ", std::less<",
                                 ", std::hash<", ", std::equal_to<"})
        for (std::size_t at = 0; (at = name.find(argument, at)) != std::string::npos;)
            name.erase(at, end_of_arguments(name, at) - at);
    replace_all(name, " >", ">");
    replace_all(name, "std::basic_string<char>", "std::string");
    return name;
}

std::string_view bare_type_name(std::string_view name) {
    std::size_t start = 0;
    std::size_t end = name.size();
    for (std::size_t at = 0; at < name.size();) {
        if (name[at] == '<') {
            end = at;
            at = end_of_arguments(name, at);
        } else if (name.substr(at).starts_with("::")) {
            start = at += 2;
            end = name.size();
        } else {
            ++at;
        }
    }
    return name.substr(start, end - start);
}

std::string TypeNames::spelling(std::optional<Dwarf_Die> type) {
    if (!type)
        return "void";
    const auto declarator = [&](std::string_view mark) {
        auto target = type_of(*type);
        if (target && dwarf_tag(&*target) == DW_TAG_subroutine_type)
            return fmt::format("{} ({})(...)", spelling(type_of(*target)), mark);
        const std::string name = spelling(target);
        return fmt::format("{}{}{}", name.empty() ? "{...}" : name, name.ends_with('*') ? "" : " ", mark);
    };
    switch (dwarf_tag(&*type)) {
    case DW_TAG_pointer_type:
        return declarator("*");
    case DW_TAG_reference_type:
        return declarator("&");
    case DW_TAG_rvalue_reference_type:
        return declarator("&&");
    case DW_TAG_const_type: {
        const std::string name = spelling(type_of(*type));
        return name.ends_with('*') ? name + "const" : "const " + name;
    }
    case DW_TAG_volatile_type:
    case DW_TAG_restrict_type:
    case DW_TAG_atomic_type:
        return spelling(type_of(*type));
    case DW_TAG_array_type:
        return spelling(type_of(*type)) + dimensions_of(*type);
    case DW_TAG_typedef:
        return is_telling_typedef(*type) ? qualified(*type) : spelling(type_of(*type));
    default:
        if (is_coroutine_frame(*type))
            return coroutine_of(*type) + "_frame";
        return is_record(*type) && is_closure(*type) ? "lambda" : qualified(*type);
    }
}

/// gcc and newer clangs name the struct after the function's symbol. Older ones declare it inside the function.
std::string TypeNames::coroutine_of(Dwarf_Die frame) {
    const std::string name = name_of(frame);
    const auto function = name.starts_with("__coro") ? parent(frame) : std::nullopt;
    const std::string symbol = function ? name_of(*function) : demangle(name.substr(0, name.find('.')).c_str());
    const std::string_view bare = bare_type_name(std::string_view(symbol).substr(0, symbol.find('(')));
    return std::string(bare.empty() || bare.find_first_of("/.") != std::string_view::npos ? "coroutine" : bare);
}

bool TypeNames::is_telling_typedef(Dwarf_Die type) {
    const auto scope = parent(type);
    return !trace::is_reserved_name(name_of(type)) && !(scope && is_record(*scope));
}

std::string TypeNames::qualified(Dwarf_Die entry) {
    std::string name = name_of(entry);
    // The library's own classes are never shown, and their arguments run to kilobytes.
    if (name.empty() || trace::is_reserved_name(name))
        return name.substr(0, name.find('<'));
    for (auto scope = parent(entry); scope && (is_record(*scope) || dwarf_tag(&*scope) == DW_TAG_namespace);
         scope = parent(*scope))
        if (const std::string outer = name_of(*scope); !outer.empty())
            name.insert(0, outer + "::");
    return tidy_type_name(std::move(name));
}

std::optional<Dwarf_Die> TypeNames::parent(Dwarf_Die entry) {
    // A nested class that is defined outside its parent refers to its declaration there.
    entry = referred_by(entry, DW_AT_specification).value_or(entry);
    Dwarf_Die scope;
    if (dwarf_diecu(&entry, &scope, nullptr, nullptr) == nullptr)
        return std::nullopt;
    for (;;) {
        const auto [known, added] = children_.try_emplace(scope.addr);
        std::vector<Dwarf_Die>& children = known->second;
        if (added)
            for_each_child(scope, [&](Dwarf_Die child) { children.push_back(child); });
        const auto after = std::ranges::upper_bound(children, entry.addr, {}, &Dwarf_Die::addr);
        if (after == children.begin())
            return std::nullopt;
        if (std::prev(after)->addr == entry.addr)
            return scope;
        scope = *std::prev(after);
    }
}

void TypeNames::add_definitions(Dwarf_Die scope) {
    for_each_child(scope, [&](Dwarf_Die child) {
        const bool is_defined = is_record(child) && !is_declaration(child);
        const char* name = is_defined || dwarf_tag(&child) == DW_TAG_namespace ? dwarf_diename(&child) : nullptr;
        // Most of a C++ program's debug information is the library's, whose classes are defined wherever they are used.
        if (name != nullptr && (std::string_view(name) == "std" || trace::is_reserved_name(name)) && !is_defined)
            return;
        if (is_defined && name != nullptr)
            definitions_->emplace(bare_type_name(name), child);
        if (is_defined || dwarf_tag(&child) == DW_TAG_namespace)
            add_definitions(child);
    });
}

std::optional<Dwarf_Die> TypeNames::record_named(const std::string& spelled) {
    if (spelled.starts_with("std::"))
        return std::nullopt;
    if (!definitions_) {
        definitions_.emplace();
        for (const Dwarf_Die& unit : file_.units())
            add_definitions(unit);
    }
    std::optional<Dwarf_Die> found;
    for (auto [next, end] = definitions_->equal_range(bare_type_name(spelled)); next != end; ++next) {
        if (found && size_of(*found) == size_of(next->second))
            continue;
        if (qualified(next->second) != spelled)
            continue;
        // Two files of C may each have a struct of this name, and then neither is known to be the one.
        if (found)
            return std::nullopt;
        found = next->second;
    }
    return found;
}

Dwarf_Die TypeNames::definition(Dwarf_Die type) {
    return is_record(type) && is_declaration(type) ? record_named(qualified(type)).value_or(type) : type;
}

} // namespace unravel::recorder
