#include "recorder/naming/evidence.hpp"

#include <cstring>
#include <utility>

namespace unravel::recorder {
namespace {

constexpr std::size_t pointer_size = sizeof(std::uint64_t);
/// A copy this wide may be of a smart pointer or a container. Wider ones are of buffers.
constexpr std::size_t widest_copy_with_pointers = 64;
constexpr std::size_t longest_key = 32;
/// Of each kind of fact. It bounds the memory and the time that names can take, and later facts are done without.
constexpr std::size_t most_facts = std::size_t{1} << 19;

bool may_be_pointer(std::uint64_t value) {
    // An executable is linked at a fixed address between these.
    constexpr protocol::Range executable{0x200000, 0x80000000};
    return executable.contains(value) || protocol::zone_of(value) != protocol::Zone::Outside ||
           protocol::Range{protocol::modules_start, protocol::environment_address}.contains(value);
}

} // namespace

void Evidence::add(const trace::EventList& events, std::uint64_t position) {
    const RawRun& run = symbols_.run();
    sites_.resize(run.sites.size());
    handovers_.resize(run.objects.size());
    for (const trace::Event& event : events.items) {
        const trace::Site& site = run.sites[event.site];
        ++position;
        const bool is_access = trace::is_access(site.kind);
        if (!is_access && !trace::is_synchronisation(site.kind))
            continue;
        if (is_access && site.size >= pointer_size)
            add_values(event, events.wide_value(event), position - 1);
        if (Handovers& block = handovers_[event.object];
            std::exchange(block.user, event.thread).value_or(event.thread) != event.thread && event.object != 0 &&
            !is_in_destructor(event.site)) {
            block.first = std::min(block.first, position - 1);
            block.last = std::max(block.last, position - 1);
        }
        SiteState& state = sites_[event.site];
        if (event.address == state.last_address && event.object == state.last_object)
            continue;
        if (lacks_type(event))
            add_use(event, events.wide_value(event));
        state.last_address = event.address;
        state.last_object = event.object;
    }
}

/// A smart pointer may let go of its object before it destroys it, and is still what that object was known by.
bool Evidence::is_in_destructor(trace::SiteId site) {
    std::optional<bool>& known = sites_[site].is_in_destructor;
    if (!known)
        known = symbols_.has_frame(symbols_.run().sites[site].frame,
                                   [](const SourceFrame& frame) { return frame.function.starts_with('~'); });
    return *known;
}

void Evidence::add_values(const trace::Event& event, std::string_view wide_value, std::uint64_t position) {
    if (wide_value.empty()) {
        if (symbols_.run().sites[event.site].kind == trace::Kind::Rmw)
            add_link(event, 0, event.detail, position);
        add_link(event, 0, event.value, position);
    }
    if (wide_value.size() > widest_copy_with_pointers || event.address % pointer_size != 0)
        return;
    for (std::size_t offset = 0; offset + pointer_size <= wide_value.size(); offset += pointer_size) {
        std::uint64_t value = 0;
        std::memcpy(&value, wide_value.data() + offset, pointer_size);
        add_link(event, offset, value, position);
    }
}

void Evidence::add_link(const trace::Event& event, std::uint64_t offset, std::uint64_t value, std::uint64_t position) {
    const Key key{event.address + offset, value, event.object};
    const bool stores = trace::is_store(symbols_.run().sites[event.site].kind);
    if (!may_be_pointer(value)) {
        if (const auto latest = stores && value == 0 ? latest_links_.find(key[0]) : latest_links_.end();
            latest != latest_links_.end())
            links_[latest->second].cleared = std::min(links_[latest->second].cleared, position);
    } else if (std::exchange(sites_[event.site].last_link, key) != key && links_.size() < most_facts &&
               known_links_.insert(key).second) {
        latest_links_[key[0]] = links_.size();
        links_.push_back({event.object, key[0], value, position, stores});
    }
}

/// A variable has its declared type, unless it is an array of bytes from which the program carves objects,
/// or a holder of any type.
bool Evidence::lacks_type(const trace::Event& event) {
    if (event.object != 0)
        return symbols_.run().objects[event.object].storage == trace::Storage::Heap;
    if (protocol::zone_of(event.address) == protocol::Zone::Mappings)
        return true;
    std::optional<bool>& uses_pool = sites_[event.site].uses_static_pool;
    if (!uses_pool) {
        const auto variable = symbols_.variable_at(0, event.address);
        const TypeCatalog& types = symbols_.types();
        const trace::Part part = variable ? symbols_.part_at(*variable, event.address) : trace::Part{};
        uses_pool = holds_any_type(types.name(part.content)) || (variable && variable->size >= pointer_size &&
                                                                 part.name.ends_with(']') && types.is_byte(part.type));
    }
    return *uses_pool;
}

/// Reading code for a view is the dearest part of naming, and adds nothing where the allocator gives a type.
bool Evidence::has_allocated_type(trace::ObjectId raw) {
    const trace::TypeId type = raw != 0 ? symbols_.allocation(symbols_.run().objects[raw].allocation_frame).type : 0;
    return type != 0 && !symbols_.types().is_byte(type);
}

const View* Evidence::view_of(trace::SiteId site) const {
    return sites_[site].view;
}

void Evidence::add_use(const trace::Event& event, std::string_view wide_value) {
    const trace::Site& site = symbols_.run().sites[event.site];
    SiteState& state = sites_[event.site];
    if (state.view == nullptr && event.object != state.last_typed_block) {
        if (has_allocated_type(event.object))
            state.last_typed_block = event.object;
        else
            state.view = &symbols_.view(event.site);
    }
    if (const View* view = state.view;
        view != nullptr && symbols_.types().is_record(view->type) && instances_.size() < most_facts &&
        known_instances_.insert({event.address - view->offset, view->type, event.object}).second)
        instances_.push_back({event.object, event.address - view->offset, view->type});

    if (!state.last_span || spans_[*state.last_span].object != event.object) {
        if (spans_.size() >= most_facts)
            return;
        const auto [row, added] = span_rows_.try_emplace({event.site, 0, event.object}, spans_.size());
        state.last_span = row->second;
        if (added) {
            const std::string_view narrow_value(
                reinterpret_cast<const char*>(&event.value),
                trace::is_access(site.kind) ? std::min<std::size_t>(site.size, pointer_size) : 0);
            spans_.push_back({event.site, event.object, event.address, event.address, event.address,
                              std::string(wide_value.empty() ? narrow_value : wide_value.substr(0, longest_key))});
        }
    }
    Span& span = spans_[*state.last_span];
    span.lowest = std::min(span.lowest, event.address);
    span.end = std::max(span.end, event.address + site.size);
}

} // namespace unravel::recorder
