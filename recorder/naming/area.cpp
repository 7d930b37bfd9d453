#include "recorder/naming/area.hpp"

#include <set>

namespace unravel::recorder {
namespace {

using trace::Shape;
using trace::TypeId;

/// Programs lay a link of a free list or a header of this size over any object, which leaves that object's type as it
/// is.
constexpr std::uint64_t largest_overlay = 16;

enum class Fit : std::uint8_t { Clash, Storage, Part };

Fit fit_of(const TypeCatalog& types, TypeId outer, std::uint64_t offset, TypeId inner) {
    if (offset == 0 && types.is_same(outer, inner))
        return Fit::Part;
    const trace::Type& type = types[outer];
    if (type.shape == Shape::Array) {
        const std::uint64_t stride = types[type.element].size;
        return stride == 0 || (types.is_scalar(type.element) && !types.is_scalar(inner))
                   ? Fit::Storage
                   : fit_of(types, type.element, offset % stride, inner);
    }
    if (type.shape != Shape::Record)
        return type.shape == Shape::Opaque ? Fit::Storage : Fit::Clash;
    // C has no base classes, and repeats their members at the start of each struct.
    const std::vector<trace::Member>& members = types[inner].members;
    const auto is_same_member = [](const trace::Member& a, const trace::Member& b) {
        return a.name == b.name && a.bit_offset == b.bit_offset;
    };
    if (offset == 0 && !members.empty() && members.size() <= type.members.size() &&
        std::equal(members.begin(), members.end(), type.members.begin(), is_same_member))
        return Fit::Part;
    std::optional<Fit> best;
    for (const trace::Member& member : type.members)
        if (const std::uint64_t within = offset - member.bit_offset / 8; within < types[member.type].size)
            best = std::max(best.value_or(Fit::Clash), fit_of(types, member.type, within, inner));
    // Where no member is, a virtual base class may be.
    return best.value_or(Fit::Storage);
}

class Settlement {
public:
    Settlement(Area& area, TypeCatalog& types) : area_(area), whole_(area.whole), types_(types) {}

    void run() {
        place_records();
        if (area_.declared != 0)
            return;
        if (area_.block != 0 && join_into_array())
            return;
        extend_flexible_arrays();
        const TypeId element = area_.block != 0 ? element_of_whole() : 0;
        place_inner_arrays(element);
        if (element != 0)
            whole_.type = types_.array_of(whole_.inner.empty() || types_.is_byte(element) ? element : types_.byte(),
                                          whole_.size / (whole_.inner.empty() ? types_[element].size : 1));
        if (element != 0 && whole_.size == types_[element].size)
            whole_.type = element;
    }

private:
    void place_records() {
        std::vector<Claim>& claims = area_.claims;
        std::ranges::sort(claims, std::greater(), [&](const Claim& claim) {
            return std::tuple(types_[claim.type].size, claim.strength, claim.address, claim.type);
        });
        claims.erase(std::unique(claims.begin(), claims.end()), claims.end());
        // A claim that loses frees the place for those that it had displaced, so they are all placed again.
        while (has_new_losers_) {
            has_new_losers_ = false;
            whole_ = {whole_.address, whole_.size, area_.declared, Strength::Declared};
            for (const Claim& claim : claims)
                if (whole_.holds(claim.address, types_[claim.type].size) &&
                    !losers_.contains({claim.address, claim.type}))
                    place(whole_, claim);
        }
    }

    void place(Piece& outer, const Claim& claim) {
        const std::uint64_t size = types_[claim.type].size;
        const Fit fit = fit_of(types_, outer.type, claim.address - outer.address, claim.type);
        if (fit == Fit::Clash)
            return contest(outer, claim);
        if (fit == Fit::Part) {
            // The user's object in a block of the library's deserves a name of its own.
            if (!types_.is_library_detail(outer.type) || types_.is_library_detail(claim.type))
                return;
        }
        const auto after = outer.inner.lower_bound(claim.address + size);
        Piece* neighbour = after != outer.inner.begin() ? &std::prev(after)->second : nullptr;
        if (neighbour == nullptr || neighbour->address + neighbour->size <= claim.address)
            outer.inner.emplace(claim.address, Piece{claim.address, size, claim.type, claim.strength});
        else if (neighbour->holds(claim.address, size))
            place(*neighbour, claim);
        else
            contest(*neighbour, claim);
    }

    void contest(const Piece& placed, const Claim& claim) {
        const std::uint64_t size = types_[claim.type].size;
        // Code takes the head of a list for one of its nodes. That is no reason to doubt an object that fills its
        // block.
        const bool may_be_sentinel =
            types_.is_library_detail(claim.type) || (placed.size == whole_.size && claim.address != placed.address);
        if (placed.strength == Strength::Declared || placed.strength > claim.strength || may_be_sentinel ||
            (size <= largest_overlay && size < placed.size))
            return;
        has_new_losers_ = losers_.insert({placed.address, placed.type}).second || has_new_losers_;
        if (placed.strength == claim.strength)
            losers_.insert({claim.address, claim.type});
    }

    bool is_start_of_bytes(const ArrayStart& start) const {
        return start.address == whole_.address && types_.is_byte(start.element);
    }

    /// A block is an array if it holds records of one type at the right places, and every access fits that.
    bool join_into_array() {
        if (whole_.inner.empty() ||
            std::ranges::any_of(area_.starts, [&](const auto& start) { return is_start_of_bytes(start); }))
            return false;
        const Piece& first = whole_.inner.begin()->second;
        const TypeId element = first.type;
        const std::uint64_t size = first.size;
        const auto is_element = [&](const auto& entry) {
            return types_.is_same(entry.second.type, element) && (entry.first - whole_.address) % size == 0;
        };
        const auto fits = [&](const Use& use) {
            const std::uint64_t offset = (use.first_address - whole_.address) % size;
            if (use.end <= whole_.address + size || types_.is_record(use.type) || (offset == 0 && use.size % size == 0))
                return true;
            const trace::Part part = trace::find_part(types_.layouts(), {.type = element}, offset, use.size);
            return part.offset == 0 && types_[part.type].size == use.size;
        };
        if (whole_.size % size != 0 || !std::ranges::all_of(whole_.inner, is_element) ||
            (whole_.size > size && (ends_in_flexible_array(element) || !std::ranges::all_of(area_.uses, fits))))
            return false;
        std::map<std::uint64_t, Piece> within;
        for (auto& [address, piece] : whole_.inner)
            within.merge(piece.inner);
        whole_.type = whole_.size == size ? element : types_.array_of(element, whole_.size / size);
        whole_.inner = std::move(within);
        return true;
    }

    bool ends_in_flexible_array(TypeId type) const {
        const trace::Type& record = types_[type];
        return !record.members.empty() && trace::is_flexible(types_.layouts(), record, record.members.back());
    }

    /// Such a record takes the rest of its block, or among others the elements that follow it directly.
    void extend_flexible_arrays() {
        for (auto next = whole_.inner.begin(); next != whole_.inner.end();) {
            Piece& piece = next++->second;
            if (!ends_in_flexible_array(piece.type))
                continue;
            const TypeId element = types_[types_[piece.type].members.back().type].element;
            const auto is_element = [&](const auto& entry) {
                return fit_of(types_, element, 0, entry.second.type) == Fit::Part;
            };
            const bool has_block =
                area_.block != 0 && piece.address == whole_.address &&
                std::all_of(next, whole_.inner.end(), is_element) &&
                std::ranges::none_of(area_.starts, [&](const auto& start) { return is_start_of_bytes(start); });
            if (has_block)
                piece.size = whole_.size;
            for (; next != whole_.inner.end() && is_element(*next) && next->first <= piece.address + piece.size;
                 next = whole_.inner.erase(next))
                piece.size = std::max(piece.size, next->first + types_[element].size - piece.address);
        }
    }

    /// A pointer to the block's start says best what it is an array of. Next best is what all the accesses agree on.
    TypeId element_of_whole() {
        if (!whole_.inner.empty() && whole_.inner.begin()->second.size == whole_.size)
            return 0;
        const ArrayStart* best = nullptr;
        // A block with tables further in is a workspace, and its first table does not speak for all of it.
        const bool has_tables = std::ranges::any_of(area_.starts, [&](const ArrayStart& start) {
            return start.address != whole_.address && start.is_fixed && types_[start.element].size > 1;
        });
        const auto worth = [&](const ArrayStart& start) {
            const std::uint64_t size = types_[start.element].size;
            return std::tuple(has_tables && size <= 1, size, start.is_fixed);
        };
        for (const ArrayStart& start : area_.starts)
            if (start.address == whole_.address &&
                whole_.size % std::max<std::uint64_t>(types_[start.element].size, 1) == 0 &&
                (best == nullptr || worth(start) > worth(*best)))
                best = &start;
        if (best != nullptr)
            whole_.pointer = best->pointer;
        if (best != nullptr && best->element != 0)
            return best->element;
        whole_.strength = Strength::Access;
        TypeId element = has_tables && best != nullptr ? types_.byte() : 0;
        for (const Use& use : area_.uses) {
            if (!types_.is_scalar(use.type) || &whole_.at(use.first_address, use.size) != &whole_)
                continue;
            if (whole_.pointer.empty())
                whole_.pointer = *use.pointer;
            const bool is_new = element == 0 || types_.is_same(element, use.type);
            element = is_new && whole_.size % types_[use.type].size == 0 ? use.type : types_.byte();
        }
        return element == 0 && best != nullptr ? types_.byte() : element;
    }

    /// A workspace is carved into tables. Each reaches as far as accesses of its elements' size go.
    void place_inner_arrays(TypeId element_of_whole) {
        if (element_of_whole != 0 && !types_.is_byte(element_of_whole) && whole_.inner.empty())
            return;
        std::map<std::uint64_t, const ArrayStart*> starts;
        for (const ArrayStart& start : area_.starts)
            if (start.is_fixed && types_[start.element].size > 1 && &whole_.at(start.address, 1) == &whole_)
                starts.emplace(start.address, &start);
        for (auto next = starts.begin(); next != starts.end();) {
            const ArrayStart& start = *next++->second;
            const std::uint64_t size = types_[start.element].size;
            const auto record = whole_.inner.upper_bound(start.address);
            const std::uint64_t limit =
                std::min({next != starts.end() ? next->first : UINT64_MAX,
                          record != whole_.inner.end() ? record->first : UINT64_MAX, whole_.address + whole_.size});
            const auto is_inside = [&](std::uint64_t address) { return address >= start.address && address < limit; };
            std::uint64_t reach = start.address;
            for (const Use& use : area_.uses)
                if (use.size == size && !types_.is_record(use.type) &&
                    (is_inside(use.lowest) || is_inside(use.first_address)))
                    reach = std::max(reach, std::min(use.end, limit));
            if (const std::uint64_t count = (reach - start.address) / size; count != 0)
                whole_.inner.emplace(start.address,
                                     Piece{start.address, count * size, types_.array_of(start.element, count),
                                           Strength::Pointer, start.pointer});
        }
    }

    Area& area_;
    Piece& whole_;
    TypeCatalog& types_;
    std::set<std::pair<std::uint64_t, TypeId>> losers_;
    bool has_new_losers_ = true;
};

} // namespace

Piece& Piece::at(std::uint64_t first, std::uint64_t count) {
    const auto after = inner.upper_bound(first);
    return after != inner.begin() && std::prev(after)->second.holds(first, count)
               ? std::prev(after)->second.at(first, count)
               : *this;
}

void Area::settle(TypeCatalog& types) {
    Settlement(*this, types).run();
}

std::string last_field_of(std::string_view path) {
    while (path.ends_with(']'))
        path = path.substr(0, path.rfind('['));
    return std::string(path.substr(path.find_last_of(".>") + 1));
}

bool has_part(const TypeCatalog& types, TypeId type, std::uint64_t offset, TypeId part) {
    return offset < types[type].size && fit_of(types, type, offset, part) == Fit::Part;
}

bool is_or_derives_from(const TypeCatalog& types, TypeId type, TypeId base) {
    return types.is_same(type, base) || std::ranges::any_of(types[type].members, [&](const trace::Member& member) {
               return member.bit_offset == 0 && member.name == 0 && member.role == trace::Role::Field &&
                      is_or_derives_from(types, member.type, base);
           });
}

} // namespace unravel::recorder
