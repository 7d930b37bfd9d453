#include "recorder/symbols/access_views.hpp"

namespace unravel::recorder {
namespace {

using runtime::processor::convention;
using trace::Kind;

bool is_hook(std::string_view function) {
    return function.starts_with("__tsan_") || function.starts_with("__sanitizer_cov_");
}

/// Most variables are numbers, and reading where those are kept would be wasted.
bool may_hold_pointer(Dwarf_Die variable) {
    const auto declared = type_of(variable);
    if (!declared)
        return false;
    Dwarf_Die type = peeled(*declared);
    return dwarf_tag(&type) != DW_TAG_base_type && dwarf_tag(&type) != DW_TAG_enumeration_type;
}

/// Which of the function's arguments is the address of the site's operation.
std::optional<std::size_t> address_argument(std::string_view function, const trace::Site& site) {
    if (function.starts_with("__tsan_atomic"))
        return trace::is_atomic(site.order) ? std::optional(0) : std::nullopt;
    if (function.ends_with("memcpy") || function.ends_with("memmove"))
        return site.kind == Kind::Read ? 1 : 0;
    if (is_hook(function) || function.ends_with("memset"))
        return trace::is_access(site.kind) ? std::optional(0) : std::nullopt;
    if (!trace::is_synchronisation(site.kind))
        return std::nullopt;
    // A wait also unlocks and locks its mutex.
    if (function.starts_with("pthread_cond_") || function.find("condition_variable") != std::string_view::npos)
        return site.kind != Kind::Lock && site.kind != Kind::Unlock ? std::optional(0) : std::nullopt;
    return function.starts_with("pthread_") || function.starts_with("sem_") || function.starts_with("mtx_") ||
                   function.starts_with("_ZNSt3__15mutex")
               ? std::optional(0)
               : std::nullopt;
}

} // namespace

const View& AccessViews::view_at(std::uint64_t return_address, const trace::Site& site) {
    const auto [entry, added] = views_.try_emplace({return_address, site.kind, site.order, site.size});
    if (added)
        entry->second = find_view(return_address, site);
    return entry->second;
}

AccessViews::Function* AccessViews::function_at(std::uint64_t pc) {
    auto entry = code_.function_at(pc);
    if (!entry)
        return nullptr;
    if (const auto known = functions_.find(entry->addr); known != functions_.end())
        return &known->second;
    std::map<std::uint64_t, std::uint64_t> ranges;
    std::uint64_t start = 0;
    Dwarf_Addr base = 0;
    Dwarf_Addr from = 0;
    Dwarf_Addr until = 0;
    // The first range is where it is entered. A second holds the code that seldom runs.
    for (std::ptrdiff_t next = 0; (next = dwarf_ranges(&*entry, next, &base, &from, &until)) > 0;) {
        start = ranges.empty() ? from : start;
        ranges[from] = until;
    }
    std::vector<DataMove> moves;
    for (const auto& [first, end] : ranges) {
        auto more = runtime::processor::find_data_moves(file_.constant_bytes(first).substr(0, end - first), first);
        if (moves.empty())
            moves = std::move(more);
        else
            moves.insert(moves.end(), more.begin(), more.end());
    }
    ValueFlow flow(std::move(moves), start, [&](const Call& call) { return !is_hook(callee_of(call)); });
    return &functions_.emplace(entry->addr, Function{*entry, start, std::move(flow)}).first->second;
}

std::string_view AccessViews::callee_of(const Call& call) {
    if (call.destination == 0)
        return file_.import_at(call.link_slot);
    const auto [entry, added] = callees_.try_emplace(call.destination);
    if (!added)
        return entry->second;
    if (const ElfSymbol* symbol = find_covering(file_.symbols(), call.destination))
        return entry->second = symbol->name;
    // An entry of the procedure linkage table jumps through a word that the loader fills.
    constexpr std::size_t entry_size = 16;
    for (const DataMove& move : runtime::processor::find_data_moves(
             file_.constant_bytes(call.destination).substr(0, entry_size), call.destination))
        if (move.flow == DataMove::Flow::Jump)
            return entry->second = file_.import_at(move.link_slot);
    return {};
}

const std::vector<AccessViews::Pointer>& AccessViews::pointers_in(Dwarf_Die function, Dwarf_Die scope) {
    const auto [known, added] = pointers_.try_emplace(scope.addr);
    std::vector<Pointer>& pointers = known->second;
    if (added)
        for_each_child(scope, [&](Dwarf_Die child) {
            if (is_variable(child) && may_hold_pointer(child))
                for (const Location& location : locations_of(function, child))
                    pointers.push_back({child, location});
        });
    return pointers;
}

View AccessViews::find_view(std::uint64_t return_address, const trace::Site& site) {
    const Function* function = function_at(return_address - 1);
    const Call* call = function != nullptr ? function->flow.call_returning_to(return_address) : nullptr;
    const auto argument = call != nullptr ? address_argument(callee_of(*call), site) : std::nullopt;
    const auto address =
        argument ? function->flow.value_at(call->address, {convention.arguments.at(*argument)}) : std::nullopt;
    if (!address)
        return {};
    // Of an account and the mutex in it, the account says more. A scalar says least, and a byte nothing.
    const auto worth = [&](const View& view) { return std::pair(types_.is_record(view.type), types_[view.type].size); };
    View best;
    for (std::optional<Dwarf_Die> scope = function->entry; scope; scope = code_.inner_scope_at(*scope, call->address)) {
        for (const Pointer& pointer : pointers_in(function->entry, *scope)) {
            const Location& location = pointer.location;
            // A variable that is set later may be a cast that the code has yet to justify.
            if (location.from > call->address)
                continue;
            const std::uint64_t when = location.is_at_entry             ? function->start
                                       : location.until > call->address ? call->address
                                                                        : location.from;
            auto value = function->flow.value_at(when, location.place);
            if (!value)
                continue;
            value->constant += location.addend;
            if (const auto distance = distance_between(*value, *address))
                if (View view = view_through(pointer, *distance, site); worth(view) > worth(best))
                    best = std::move(view);
        }
    }
    return best;
}

View AccessViews::view_through(const Pointer& pointer, const Distance& distance, const trace::Site& site) {
    const trace::TypeId declared = types_.add(names_, type_of(pointer.variable));
    const trace::Part part =
        trace::find_part(types_.layouts(), {.type = declared}, pointer.location.part, sizeof(void*));
    const trace::TypeId type = types_[part.type].shape == trace::Shape::Pointer ? types_.target(part.type) : 0;
    const auto size = static_cast<std::int64_t>(types_[type].size);
    if (size == 0 || distance.stride % types_[type].size != 0)
        return {};
    const std::string variable = name_of(pointer.variable);
    const std::string name = trace::is_reserved_name(variable) || variable == "this" ? "" : variable + part.name;
    if (types_.is_scalar(type))
        return distance.offset % size == 0 && (size == 1 || site.size % size == 0) ? View{type, 0, name} : View{};
    // With no index, bytes outside the object may be a header before it or data after it.
    if (!types_.is_record(type) || types_[type].members.empty() ||
        (distance.stride == 0 && (distance.offset < 0 || distance.offset >= size)))
        return {};
    return {type, static_cast<std::uint64_t>((distance.offset % size + size) % size), name};
}

} // namespace unravel::recorder
