#include "recorder/symbols/library_types.hpp"

#include "proto/layout.hpp"

#include <algorithm>
#include <array>

namespace unravel::recorder {
namespace {

using Names = std::initializer_list<std::string_view>;

bool is_among(std::string_view name, Names names) {
    return std::ranges::find(names, name) != names.end();
}

bool starts_with_any(std::string_view name, Names prefixes) {
    return std::ranges::any_of(prefixes, [&](std::string_view prefix) { return name.starts_with(prefix); });
}

/// libc++ stores its short strings' sizes and its reference counts in codes of its own, so those have no aspect.
const char* aspect_of(std::string_view member) {
    constexpr auto aspects = std::to_array<std::pair<std::string_view, const char*>>({{"_M_string_length", "size"},
                                                                                      {"_M_element_count", "size"},
                                                                                      {"_M_node_count", "size"},
                                                                                      {"_M_size", "size"},
                                                                                      {"_M_start", "begin"},
                                                                                      {"__begin_", "begin"},
                                                                                      {"_M_finish", "end"},
                                                                                      {"__end_", "end"},
                                                                                      {"_M_end_of_storage", "limit"},
                                                                                      {"__end_cap_", "limit"},
                                                                                      {"_M_dataplus", "data"},
                                                                                      {"_M_local_buf", "text"},
                                                                                      {"_M_engaged", "has_value"},
                                                                                      {"__engaged_", "has_value"},
                                                                                      {"_M_use_count", "use_count"},
                                                                                      {"_M_index", "index"},
                                                                                      {"__index", "index"}});
    for (const auto& [name, aspect] : aspects)
        if (name == member)
            return aspect;
    return "";
}

} // namespace

Family family_of(std::string_view type_name) {
    if (!type_name.starts_with("std::") || (type_name != "std::string" && !type_name.ends_with('>')))
        return Family::None;
    type_name.remove_prefix(type_name.starts_with("std::pmr::") ? 10 : 5);
    const std::string_view name = type_name.substr(0, type_name.find('<'));
    if (is_among(name, {"unique_ptr", "shared_ptr", "atomic"}))
        return Family::Pointer;
    if (is_among(name, {"vector", "string", "basic_string"}))
        return Family::Vector;
    if (is_among(name, {"map", "multimap", "unordered_map", "unordered_multimap"}))
        return Family::Map;
    if (is_among(name, {"set", "multiset", "unordered_set", "unordered_multiset", "list", "forward_list"}))
        return Family::Nodes;
    return name == "deque" ? Family::Deque : Family::None;
}

MemberRole library_role(std::string_view record, std::string_view member, bool fills_record) {
    using trace::Role;
    if (member == "c" && starts_with_any(record, {"queue<", "stack<", "priority_queue<"}))
        return {Role::Value};
    if (!trace::is_reserved_name(member))
        return {Role::Field, std::string(member)};
    // These only stand between a class and the members that say what they are.
    if (member == "_M_payload" || (member == "__base_" && record.starts_with("tuple<")))
        return {Role::Field};
    if (starts_with_any(record, {"_Head_base<", "__tuple_leaf<"})) {
        const std::string_view arguments = record.substr(record.find('<') + 1);
        return {Role::Element, std::string(arguments.substr(0, arguments.find_first_not_of("0123456789")))};
    }
    if (member == "__data_" && starts_with_any(record, {"__short", "__long"}))
        return {Role::Internal, record == "__short" ? "text" : "data"};
    if (const std::string aspect = aspect_of(member); !aspect.empty())
        return {Role::Internal, aspect};
    if (is_among(member, {"_M_value", "__val_", "_M_storage"}) ||
        (is_among(member, {"_M_ptr", "__ptr_"}) && starts_with_any(record, {"__shared_ptr<", "shared_ptr<"})) ||
        // Newer versions of libc++ have the value of most nodes in a union with no name.
        (member == "__value_" && (record.empty() || starts_with_any(record, {"__hash_node<", "__tree_node<",
                                                                             "__list_node<", "__forward_list_node<"}))))
        return {Role::Value};
    return {fills_record ? Role::Wrapper : Role::Internal};
}

MemberRole coroutine_role(std::string_view member) {
    using trace::Role;
    if (member.ends_with("promise"))
        return {Role::Field, "promise"};
    if (starts_with_any(member, {"_Coro_", "__coro_"}) || member.ends_with("_fn"))
        return {Role::Internal};
    // clang makes up a name from the type for a local whose own it has lost.
    if (trace::is_reserved_name(member))
        return {Role::Field, "(unnamed)"};
    // gcc adds two numbers, for the local's scope.
    std::string_view name = member;
    for (int count = 0; count < 2; ++count) {
        const std::size_t end = name.find_last_not_of("0123456789");
        if (end == 0 || end >= name.size() - 1 || name[end] != '_')
            return {Role::Field, std::string(member)};
        name = name.substr(0, end);
    }
    return {Role::Field, std::string(name)};
}

bool is_library_type_name(std::string_view name) {
    return trace::is_reserved_name(name) || name.starts_with("std::tuple<std::unique_ptr<std::__thread_struct>");
}

bool is_buffer_for_argument(std::string_view bare_name) {
    return is_among(bare_name, {"__aligned_buffer", "__aligned_membuf"});
}

bool holds_any_type(std::string_view type_name) {
    return type_name == "std::any" || type_name.starts_with("std::function<");
}

LibraryPurpose purpose_of_library_type(std::string_view bare_name) {
    if (is_among(bare_name, {"_State_impl", "_State"}) || bare_name.starts_with("std::tuple<"))
        return {"thread_arguments"};
    if (starts_with_any(bare_name, {"_Sp_counted", "__shared_ptr_", "__shared_weak_count", "__shared_count"}))
        return {.label = "reference_count", .goes_by_payload = true};
    if (starts_with_any(bare_name, {"_State_base", "_Task_state", "_Async_state", "_Deferred_state", "_Result",
                                    "__assoc_", "__async_assoc", "__deferred_assoc"}))
        return {"future"};
    return {"library_object", trace::Style::Machinery};
}

bool renumbers_deque(std::string_view function) {
    return is_among(function.substr(0, function.find('<')),
                    {"pop_front", "pop_back", "push_front", "emplace_front", "insert", "emplace", "erase", "clear",
                     "swap", "assign", "resize", "operator=", "shrink_to_fit"});
}

} // namespace unravel::recorder
