#include "recorder/naming/memory_map.hpp"

namespace unravel::recorder {
namespace {

using trace::Shape;
using trace::TypeId;

/// Each round follows one more pointer from what is typed. Along a longer list, the nodes are typed as each other's
/// kin.
constexpr int most_typing_rounds = 12;

} // namespace

MemoryMap::MemoryMap(RunSymbols& symbols, const Evidence& evidence) : symbols_(symbols), types_(symbols.types()) {
    add_blocks();
    for (const Evidence::Instance& instance : evidence.instances())
        if (Area* area = area_at(instance.object, instance.address)) {
            if (area->block == 0 && area->claims.empty())
                pools_.push_back(area);
            area->claims.push_back({instance.address, instance.type, Strength::Access});
        }
    for (const Evidence::Span& span : evidence.spans())
        if (Area* area = area_at(span.object, span.first_address)) {
            static const View unknown;
            const View& view = evidence.view_of(span.site) != nullptr ? *evidence.view_of(span.site) : unknown;
            area->uses.push_back({span.lowest, span.end, symbols.run().sites[span.site].size, view.type, &view.pointer,
                                  span.first_address, span.first_bytes});
        }
    add_links(evidence);
    pass_types_on();
}

void MemoryMap::add_blocks() {
    const std::vector<RawObject>& objects = symbols_.run().objects;
    by_raw_object_.resize(objects.size());
    for (trace::ObjectId raw = 1; raw < objects.size(); ++raw) {
        const RawObject& block = objects[raw];
        if (block.storage != trace::Storage::Heap)
            continue;
        Area& area = areas_.emplace_back(Area{.whole = {block.address, block.size}, .block = raw});
        blocks_.push_back(by_raw_object_[raw] = &area);
        const Allocation& allocation = symbols_.allocation(block.allocation_frame);
        const auto count_of = [&](TypeId type) {
            return types_[type].size != 0 && block.size % types_[type].size == 0 ? block.size / types_[type].size : 0;
        };
        if (const std::uint64_t count = count_of(allocation.type); count != 0)
            area.declared = count == 1 ? allocation.type : types_.array_of(allocation.type, count);
        else if (allocation.is_direct && types_.is_scalar(allocation.variable_target))
            area.starts.push_back({block.address, allocation.variable_target, false, allocation.variable});
        else if (allocation.is_direct && count_of(allocation.variable_target) != 0)
            area.claims.push_back({block.address, allocation.variable_target, Strength::Pointer});
    }
    std::ranges::sort(blocks_, {}, [&](const Area* area) { return objects[area->block].allocation_order; });
    by_address_ = blocks_;
    std::ranges::stable_sort(by_address_, {}, [](const Area* area) { return area->whole.address; });
}

Area& MemoryMap::area_of(const LiveVariable& variable) {
    Area*& area = variable_areas_[{variable.address, variable.thread, variable.name, variable.function}];
    if (area == nullptr) {
        area = &areas_.emplace_back(Area{.whole = {variable.address, variable.size, variable.type},
                                         .variable = &live_variables_.emplace_back(variable),
                                         .declared = variable.type});
        variables_.push_back(area);
    }
    return *area;
}

Area* MemoryMap::area_at(trace::ObjectId raw, std::uint64_t address) {
    if (by_raw_object_[raw] != nullptr)
        return by_raw_object_[raw];
    const auto [entry, added] = places_.try_emplace({raw, address});
    if (const auto variable = added ? symbols_.variable_at(raw, address) : std::nullopt)
        entry->second = &area_of(*variable);
    return entry->second;
}

std::span<Area* const> MemoryMap::blocks_at(std::uint64_t address) const {
    const auto start_of = [](const Area* area) { return area->whole.address; };
    const auto after = std::ranges::upper_bound(by_address_, address, {}, start_of);
    if (after == by_address_.begin())
        return {};
    return {std::ranges::lower_bound(by_address_.begin(), after, start_of(*std::prev(after)), {}, start_of), after};
}

Area* MemoryMap::target_of(const Evidence::Link& link) {
    const std::vector<RawObject>& objects = symbols_.run().objects;
    const protocol::Zone zone = protocol::zone_of(link.value);
    if (zone != protocol::Zone::Heap && zone != protocol::Zone::LibraryHeap) {
        const auto pool =
            std::ranges::find_if(pools_, [&](const Area* area) { return area->whole.holds(link.value, 1); });
        return pool != pools_.end() ? *pool : nullptr;
    }
    const std::span<Area* const> lives = blocks_at(link.value);
    const auto after =
        std::ranges::upper_bound(lives, link.position, {}, [&](const Area* area) { return objects[area->block].born; });
    Area* block = after != lives.begin() ? *std::prev(after) : nullptr;
    return block != nullptr && block->whole.holds(link.value, 1) && link.position < objects[block->block].replaced
               ? block
               : nullptr;
}

void MemoryMap::add_links(const Evidence& evidence) {
    std::unordered_map<std::uint64_t, TypeId> classes;
    for (const Evidence::Link& link : evidence.links()) {
        if (Area* target = target_of(link)) {
            const Evidence::Handovers shared =
                target->block != 0 ? evidence.handovers(target->block) : Evidence::Handovers{};
            if (Area* holder = area_at(link.object, link.address))
                holder->references.push_back(
                    {link.address, link.value, target,
                     (!link.was_stored || link.position <= shared.first) && link.cleared >= shared.last});
        } else if (Area* block = by_raw_object_[link.object];
                   block != nullptr && protocol::zone_of(link.value) == protocol::Zone::Outside) {
            const auto [entry, added] = classes.try_emplace(link.value);
            if (added)
                entry->second = symbols_.class_with_table(link.value);
            if (entry->second != 0)
                block->claims.push_back({link.address, entry->second, Strength::Access});
        }
    }
    for (Area& area : areas_) {
        std::vector<Reference>& references = area.references;
        const auto key = [](const Reference& reference) { return std::pair(reference.address, reference.value); };
        std::ranges::stable_sort(references, {}, key);
        for (std::size_t row = references.size(); row-- > 1;)
            if (key(references[row - 1]) == key(references[row]))
                references[row - 1].is_timely = references[row - 1].is_timely && references[row].is_timely;
        const auto are_alike = [&](const Reference& one, const Reference& other) { return key(one) == key(other); };
        references.erase(std::unique(references.begin(), references.end(), are_alike), references.end());
        for (std::size_t row = 0; row < references.size(); ++row)
            references[row].is_fixed =
                (row == 0 || references[row - 1].address != references[row].address) &&
                (row + 1 == references.size() || references[row + 1].address != references[row].address);
    }
}

void MemoryMap::pass_types_on() {
    std::vector<Area*> changed;
    for (Area& area : areas_)
        changed.push_back(&area);
    for (int round = 0; round <= most_typing_rounds && !changed.empty(); ++round) {
        std::ranges::sort(changed);
        changed.erase(std::unique(changed.begin(), changed.end()), changed.end());
        std::vector<Area*> next;
        for (Area* area : changed)
            area->settle(types_);
        for (Area* area : changed)
            for (Reference& reference : area->references)
                if (!reference.is_followed)
                    follow(*area, reference, next);
        changed = std::move(next);
        if (changed.empty() || round + 1 == most_typing_rounds)
            type_like_their_kin(changed);
    }
}

void MemoryMap::follow(Area& area, Reference& reference, std::vector<Area*>& changed) {
    const Piece& holder = area.whole.at(reference.address, sizeof(void*));
    const trace::Part part =
        trace::find_part(types_.layouts(), {.type = holder.type}, reference.address - holder.address, sizeof(void*));
    if (types_[part.type].shape != Shape::Pointer)
        return;
    reference.is_followed = true;
    Area& target = *reference.target;
    const TypeId type = types_.target(part.type);
    const Piece& known = target.whole.at(reference.value, 1);
    if (types_.is_record(type)) {
        // The low bits of a pointer may hold a mark.
        if (types_[type].members.empty() || (types_[type].size % 4 == 0 && reference.value % 4 != 0) ||
            (known.address == reference.value && types_.is_same(known.type, type)))
            return;
        target.claims.push_back({reference.value, type, Strength::Pointer});
    } else if (target.declared == 0 && (type == 0 || types_.is_scalar(type)) &&
               (reference.is_fixed || reference.value == target.whole.address)) {
        std::string pointer = last_field_of(part.name);
        if (pointer.empty() && area.variable != nullptr && !trace::is_reserved_name(area.variable->name))
            pointer = area.variable->name;
        target.starts.push_back({reference.value, type, reference.is_fixed, std::move(pointer)});
    } else {
        return;
    }
    changed.push_back(&target);
}

/// Blocks of one size from one call stack have one type, if all of them that are known agree.
void MemoryMap::type_like_their_kin(std::vector<Area*>& changed) {
    const auto kin_of = [&](const Area* area) {
        return std::pair(symbols_.run().objects[area->block].allocation_frame, area->whole.size);
    };
    std::map<std::pair<std::uint32_t, std::uint64_t>, const Area*> models;
    const auto is_blank = [](const Area* area) { return area->whole.type == 0 && area->whole.inner.empty(); };
    for (const Area* area : blocks_)
        if (!is_blank(area))
            if (const Area*& model = models.try_emplace(kin_of(area), area).first->second;
                model != nullptr && (area->whole.type == 0 || !types_.is_same(model->whole.type, area->whole.type)))
                model = nullptr;
    for (Area* area : blocks_) {
        const auto model =
            is_blank(area) && area->claims.empty() && area->starts.empty() ? models.find(kin_of(area)) : models.end();
        if (model == models.end() || model->second == nullptr)
            continue;
        const Piece& like = model->second->whole;
        const TypeId type = types_[like.type].shape == Shape::Array ? types_[like.type].element : like.type;
        if (types_.is_record(type))
            area->claims.push_back({area->whole.address, type, Strength::Pointer});
        else
            area->starts.push_back({area->whole.address, type, true, like.pointer});
        changed.push_back(area);
    }
}

} // namespace unravel::recorder
