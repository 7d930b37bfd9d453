#include "replay/inspect/variable_path.hpp"

#include "replay/inspect/text.hpp"

#include <algorithm>
#include <span>

namespace unravel::replay {
namespace {

using trace::Region;
using trace::Style;

trace::Layouts layouts_of(const Trace& trace) {
    return {trace.types, trace.strings};
}

trace::Root root_of(const Region& region) {
    return {region.name, region.type, region.style, region.first_index};
}

trace::Root root_of(const Trace& trace, const trace::Object& object) {
    return {trace.strings[object.name], object.type};
}

VariablePath printable_path(VariablePath path) {
    path.name = printable(path.name);
    return path;
}

} // namespace

const Region* region_at(const Trace& trace, trace::ObjectId object, std::uint64_t address, std::uint64_t size) {
    const auto after = std::ranges::upper_bound(trace.regions, std::pair(object, address), {},
                                                [](const Region& row) { return std::pair(row.object, row.address); });
    for (const Region* region = after != trace.regions.begin() ? &*std::prev(after) : nullptr;
         region != nullptr && region->object == object; region -= region->rows_to_outer) {
        if (const std::uint64_t offset = address - region->address;
            offset < region->size && size <= region->size - offset)
            return region;
        if (region->rows_to_outer == 0)
            break;
    }
    return nullptr;
}

const Region* region_of(const Trace& trace, EventIndex index) {
    const Event& event = trace.event(index);
    if (trace.site(index).kind != Kind::Free)
        return region_at(trace, event.object, event.address, trace.site(index).size);
    // Of a block with several regions, the first of the user's stands for what was freed.
    const std::span own(std::ranges::lower_bound(trace.regions, event.object, {}, &Region::object),
                        std::ranges::upper_bound(trace.regions, event.object, {}, &Region::object));
    const auto first = std::ranges::find_if(own, [](const Region& region) {
        return region.style != Style::Machinery && region.style != Style::Bookkeeping && !region.name.ends_with(".key");
    });
    return first != own.end() ? &*first : own.empty() ? nullptr : &own.front();
}

VariablePath variable_path(const Trace& trace, trace::ObjectId object, std::uint64_t address, std::uint32_t size) {
    if (object == 0)
        return {fmt::format("{:#x}", address)};
    if (const Region* region = region_at(trace, object, address, size))
        return printable_path(find_part(layouts_of(trace), root_of(*region), address - region->address, size));
    const trace::Object& holder = trace.objects[object];
    return printable_path(find_part(layouts_of(trace), root_of(trace, holder), address - holder.address, size));
}

VariablePath variable_path(const Trace& trace, EventIndex index) {
    const Event& event = trace.event(index);
    const Site& site = trace.site(index);
    if (event.object == 0 && site.size == 0)
        return {};
    if (site.kind != Kind::Free || event.object == 0)
        return variable_path(trace, event.object, event.address, site.size);
    const Region* region = region_of(trace, index);
    if (region == nullptr)
        return {printable(trace.strings[trace.objects[event.object].name]), trace.objects[event.object].type};
    const bool is_array = region->style == Style::Elements || region->style == Style::Slots;
    if (is_array && region->size > trace.types[trace.types[region->type].element].size)
        return printable_path(find_part(layouts_of(trace), root_of(*region), 0, region->size));
    return printable_path(find_target(layouts_of(trace), root_of(*region), 0, 0));
}

std::string lasting_name(const Trace& trace, EventIndex index) {
    const Event& event = trace.event(index);
    const trace::Object& holder = trace.objects[event.object];
    if (event.object == 0)
        return variable_name(trace, index);
    // The first release gave some blocks a type.
    trace::Root root = root_of(trace, holder);
    root.type = holder.storage == trace::Storage::Heap ? 0 : root.type;
    const VariablePath path =
        find_part(layouts_of(trace), std::move(root), event.address - holder.address, trace.site(index).size);
    return path.is_internal ? fmt::format("{}+{}", path.name, event.address - holder.address) : path.name;
}

std::string type_name(const Trace& trace, const VariablePath& path) {
    const std::string& name = trace.strings[trace.types[path.declared].name];
    return trace::is_reserved_name(name) && name != "_Bool" && !name.starts_with("__int") ? "" : printable(name);
}

std::string pointee_text(const Trace& trace, const trace::Type& pointer, std::uint64_t value, EventIndex index) {
    const auto after =
        std::ranges::upper_bound(trace.pointees, std::pair(value, index), {},
                                 [](const trace::Pointee& row) { return std::pair(row.value, row.from); });
    if (after == trace.pointees.begin() || std::prev(after)->value != value || index >= std::prev(after)->until)
        return "";
    const trace::Pointee& pointee = *std::prev(after);
    const trace::Object& object = trace.objects[pointee.object];
    if (pointee.object == 0)
        return pointer.target_size == 1 ? quoted_text(pointee.literal) : "";
    const std::string& name = trace.strings[object.name];
    if (name.starts_with("vtable for "))
        return printable(name);
    const char* state = index >= pointee.freed ? " (freed)" : "";
    const bool is_past_end = value - object.address == object.size;
    const Region* region = region_at(trace, pointee.object, is_past_end ? value - 1 : value, 1);
    // The outermost of several that start here is the one, if it is no larger than what the pointer points at.
    while (region != nullptr && region->rows_to_outer != 0 && region->size < pointer.target_size)
        region -= region->rows_to_outer;
    const std::uint64_t offset = value - (region != nullptr ? region->address : object.address);
    trace::Root root = region != nullptr ? root_of(*region) : root_of(trace, object);
    if (trace.types[root.type].shape == trace::Shape::Opaque ||
        (is_past_end && trace.types[root.type].shape != trace::Shape::Array))
        return printable(fmt::format("&{}{}{}", root.name, offset != 0 ? fmt::format(" + {}", offset) : "", state));
    const VariablePath target = find_target(layouts_of(trace), std::move(root), offset, pointer.target_size);
    // What is named after a pointer has a label too, or `head = &*head` would be all that there is to say.
    const bool is_whole = region != nullptr && !region->label.empty() && region->style != Style::Elements &&
                          target.offset == 0 && target.declared == region->type;
    if (target.is_internal)
        return printable(fmt::format("(in {}){}", target.name, state));
    return printable(fmt::format("&{}{}{}", is_whole ? region->label : target.name,
                                 target.offset != 0 ? fmt::format(" + {}", target.offset) : "", state));
}

bool is_bookkeeping(const Trace& trace, EventIndex index) {
    const Site& site = trace.site(index);
    const trace::Object& object = trace.objects[trace.event(index).object];
    const std::string_view name = trace.strings[object.name];
    for (const char* library : {"libstdc++.so", "libc++.so", "libc++abi.so", "libc.so", "libgcc_s.so"})
        if (name.starts_with(library) && site.attempt == Attempt::Done)
            return true;
    if (!trace::may_be_private(site.kind))
        return site.kind == Kind::Heap;
    // What has a field's name in such a block is the user's, as a lambda's captures are.
    if (const Region* region = region_of(trace, index))
        return region->style == Style::Bookkeeping && variable_name(trace, index) == region->name;
    // The library's own locals look shared when a thread gets the stack of one that has finished.
    if (object.storage == trace::Storage::Stack)
        return trace.frames[site.frame].library &&
               (trace::is_reserved_name(name) || name == "this" || name.starts_with("frame("));
    if (object.storage != trace::Storage::Static)
        return false;
    return name == "(literal)" || name == "stdin" || name == "stdout" || name == "stderr" ||
           name.starts_with("vtable for ") || name.starts_with("VTT for ") || name.starts_with("guard variable for ") ||
           (trace.frames[site.frame].library && (name.starts_with("std::") || trace::is_reserved_name(name)));
}

} // namespace unravel::replay
