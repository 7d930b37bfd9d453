#include "replay/inspect/variable_path.hpp"

#include "replay/inspect/text.hpp"

#include <cctype>
#include <fmt/format.h>

namespace unravel::replay {
namespace {

using trace::Member;
using trace::Shape;
using trace::Type;

/// Such as the _M_i in a std::atomic, which the user's source never spells.
bool is_reserved(std::string_view name) {
    return name.size() > 1 && name[0] == '_' &&
           (name[1] == '_' || std::isupper(static_cast<unsigned char>(name[1])) != 0);
}

/// Each returns whether it went one level down.
bool enter_array(const Trace& trace, std::uint32_t size, VariablePath& path) {
    const Type& array = trace.types[path.type];
    const std::uint64_t stride = trace.types[array.element].size;
    if (stride == 0)
        return false;
    const std::uint64_t first = path.offset / stride;
    if (path.offset % stride + size <= stride) {
        path = {fmt::format("{}[{}]", path.name, first), array.element, path.offset % stride};
        return true;
    }
    return false;
}

bool enter_record(const Trace& trace, std::uint32_t size, VariablePath& path) {
    const Type& record = trace.types[path.type];
    const Member* best = nullptr;
    for (const Member& member : record.members) {
        const std::uint64_t member_size = trace.types[member.type].size;
        const std::uint64_t start = member.bit_offset / 8;
        if (member.bit_size != 0 || path.offset < start || path.offset - start + size > member_size)
            continue;
        // In a union, the member of the right size is the likeliest.
        if (best == nullptr || (member_size == size && trace.types[best->type].size != size))
            best = &member;
    }
    if (best == nullptr)
        return false;
    const std::string& name = trace.strings[best->name];
    if (!name.empty() && !(is_reserved(name) && trace.types[best->type].size == record.size))
        path.name += "." + printable(name);
    path.type = best->type;
    path.offset -= best->bit_offset / 8;
    return true;
}

/// Names bytes that are no single part of the path's type.
std::string remainder(const Trace& trace, std::uint32_t size, const VariablePath& path) {
    const Type& type = trace.types[path.type];
    std::vector<std::string> touched;
    bool only_bit_fields = true;
    for (const Member& member : type.members) {
        const std::uint64_t bits = member.bit_size != 0 ? member.bit_size : 8 * trace.types[member.type].size;
        if (member.bit_offset < 8 * (path.offset + size) && member.bit_offset + bits > 8 * path.offset) {
            touched.push_back(printable(trace.strings[member.name]));
            only_bit_fields = only_bit_fields && member.bit_size != 0;
        }
    }
    if (touched.size() == 1 && only_bit_fields)
        return "." + touched.front();
    if (path.offset == 0 && size >= type.size && (touched.empty() || !only_bit_fields))
        return "";
    if (touched.size() > 1 && (only_bit_fields || touched.size() <= 4))
        return fmt::format(".{{{}}}", fmt::join(touched, ","));
    if (const std::uint64_t stride = trace.types[type.element].size; stride != 0)
        return fmt::format("[{}..{}]", path.offset / stride, (path.offset + size - 1) / stride);
    return path.offset == 0 ? "" : fmt::format("+{}", path.offset);
}

} // namespace

VariablePath variable_path(const Trace& trace, trace::ObjectId object, std::uint64_t address, std::uint32_t size) {
    if (object == 0)
        return {fmt::format("{:#x}", address)};
    const trace::Object& holder = trace.objects[object];
    VariablePath path{printable(trace.strings[holder.name]), holder.type, address - holder.address};
    for (bool deeper = true; deeper;) {
        const Shape shape = trace.types[path.type].shape;
        deeper = (shape == Shape::Array && enter_array(trace, size, path)) ||
                 (shape == Shape::Record && enter_record(trace, size, path));
    }
    path.name += remainder(trace, size, path);
    return path;
}

VariablePath variable_path(const Trace& trace, EventIndex index) {
    const Event& event = trace.event(index);
    const Site& site = trace.site(index);
    if (event.object == 0 && site.size == 0)
        return {};
    // The size of a Free includes the allocator's padding.
    if (site.kind == Kind::Free && event.object != 0)
        return {printable(trace.strings[trace.objects[event.object].name]), trace.objects[event.object].type};
    return variable_path(trace, event.object, event.address, site.size);
}

} // namespace unravel::replay
