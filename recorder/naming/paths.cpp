#include "recorder/naming/paths.hpp"

#include "recorder/naming/containers.hpp"

#include <unordered_set>

namespace unravel::recorder {
namespace {

using trace::Shape;
using trace::Style;
using trace::TypeId;

/// A path past these is harder to read than a type and a number.
constexpr int most_hops = 3;
constexpr std::size_t longest_path = 48;
constexpr std::size_t longest_label = 28;

class PathFinder {
public:
    PathFinder(MemoryMap& map, RunSymbols& symbols)
        : map_(map), symbols_(symbols), types_(symbols.types()), containers_(symbols) {}

    void run() {
        find_lasting_functions();
        for (const auto& areas : {map_.blocks(), map_.variables()})
            for (Area* area : areas)
                add_labels(area->whole, area->block != 0);
        for (Area* area : map_.blocks())
            ++blocks_by_variable_[symbols_.allocation(frame_of(*area)).variable];
        for (const trace::Storage storage : {trace::Storage::Static, trace::Storage::Stack}) {
            for (Area* area : map_.variables())
                if (area->variable->storage == storage)
                    start_at_variable(*area);
            spread();
        }
        // An array or a string is more likely to have an owner, which may be younger than it is.
        for (const bool takes_arrays : {false, true}) {
            if (takes_arrays)
                label_like_their_kin();
            for (const auto& areas : {map_.variables(), map_.blocks()})
                for (Area* area : areas)
                    start_at_labels(*area, area->whole, takes_arrays);
        }
        // These come last, since the container that one belongs to may be younger than it is.
        for (Area* area : map_.blocks())
            name_bookkeeping(area->whole);
    }

private:
    std::uint32_t frame_of(const Area& block) const { return symbols_.run().objects[block.block].allocation_frame; }
    bool is_array(const Piece& piece) const { return types_[piece.type].shape == Shape::Array; }
    TypeId element_of(const Piece& piece) const { return is_array(piece) ? types_[piece.type].element : piece.type; }

    void add_labels(Piece& piece, bool is_labelled) {
        if (is_labelled && piece.type != 0) {
            const TypeId element = element_of(piece);
            const std::string& type = types_.name(element);
            std::string stem = types_.is_library_detail(element) ? purpose_of_library_type(type).label
                               : !types_.is_record(element) && !piece.pointer.empty() ? piece.pointer
                               : type.size() <= longest_label && type.find("::") == std::string::npos
                                   ? type
                                   : std::string(bare_type_name(type));
            if (types_[element].shape == Shape::Pointer && stem != piece.pointer)
                stem = "pointers";
            if (stem.empty())
                stem = types_.is_record(element) ? "struct" : "bytes";
            piece.label = next_label(stem);
        }
        for (auto& [address, inner] : piece.inner)
            add_labels(inner, true);
    }

    void start_at_variable(Area& area) {
        const LiveVariable& variable = *area.variable;
        // Those that the trace has are named already.
        const bool lasts =
            !area.whole.name.empty() || variable.function.empty() || lasting_functions_.contains(variable.function);
        if (area.whole.name.empty())
            area.whole.name = variable.name;
        if (lasts && !trace::is_reserved_name(variable.name) && variable.name != "this")
            queue_.push_back({&area, &area.whole});
    }

    /// A block that was not seen to join a container goes by the one that others from its call stack have joined.
    void label_like_their_kin() {
        std::unordered_map<std::uint32_t, std::string> stems;
        for (const Area* block : map_.blocks())
            if (block->whole.label.empty() && !block->whole.name.empty())
                stems.try_emplace(frame_of(*block), last_field_of(block->whole.name));
        for (Area* block : map_.blocks())
            if (const auto stem = stems.find(frame_of(*block));
                stem != stems.end() && block->whole.name.empty() && !types_.is_record(element_of(block->whole)))
                block->whole.label = next_label(stem->second);
    }

    std::string next_label(const std::string& stem) { return fmt::format("{}#{}", stem, ++label_counts_[stem]); }

    void start_at_labels(Area& area, Piece& piece, bool takes_arrays) {
        const bool is_due =
            takes_arrays || (types_.is_record(element_of(piece)) && (area.declared == 0 || !is_array(piece)));
        if (is_due && piece.name.empty() && piece.type != 0 && !types_.is_library_detail(element_of(piece))) {
            const Allocation* allocation = area.block != 0 ? &symbols_.allocation(frame_of(area)) : nullptr;
            const bool has_variable = allocation != nullptr && !allocation->variable.empty() &&
                                      lasting_functions_.contains(allocation->function) &&
                                      blocks_by_variable_[allocation->variable] == 1 &&
                                      (&piece == &area.whole || types_.is_library_detail(area.whole.type)) &&
                                      is_or_derives_from(types_, element_of(piece), allocation->variable_target) &&
                                      paths_.insert(allocation->variable).second;
            piece.name = has_variable ? allocation->variable : piece.label;
            piece.style = is_array(piece) ? Style::Elements : has_variable ? Style::Pointee : Style::Variable;
            queue_.push_back({&area, &piece});
            spread();
        }
        for (auto& [address, inner] : piece.inner)
            start_at_labels(area, inner, takes_arrays);
    }

    void name_bookkeeping(Piece& piece) {
        if (piece.name.empty() && piece.type != 0) {
            const TypeId element = element_of(piece);
            const LibraryPurpose purpose = !piece.label.empty() && types_.is_library_detail(element)
                                               ? purpose_of_library_type(types_.name(element))
                                               : LibraryPurpose{};
            const bool has_payload = piece.inner.size() == 1 && purpose.goes_by_payload;
            piece.name = has_payload ? piece.inner.begin()->second.label : piece.label;
            piece.style = purpose.style;
        }
        for (auto& [address, inner] : piece.inner)
            name_bookkeeping(inner);
    }

    /// Any function that handles an object has a local for it, which is soon gone. The locals that last are those of
    /// the functions that start and join the threads.
    void find_lasting_functions() {
        const RawRun& run = symbols_.run();
        for (const trace::Site& site : run.sites)
            if (site.kind == trace::Kind::Spawn || site.kind == trace::Kind::Join)
                for (std::uint32_t raw = site.frame; raw != 0; raw = run.frames[raw].caller)
                    for (const SourceFrame& frame : symbols_.source_frames(run.frames[raw].pc))
                        if (!is_library_file(frame.file))
                            lasting_functions_.insert(frame.function);
    }

    void spread() {
        for (; !queue_.empty(); queue_.pop_front()) {
            const auto [area, piece] = queue_.front();
            for (auto reference = std::ranges::lower_bound(area->references, piece->address, {}, &Reference::address);
                 reference != area->references.end() && piece->holds(reference->address, 1); ++reference)
                if (&area->whole.at(reference->address, sizeof(void*)) == piece)
                    follow(*piece, *reference);
        }
    }

    void follow(const Piece& holder, const Reference& reference) {
        const auto path_from = [&](const std::string& name) {
            return trace::find_part(types_.layouts(), {name, holder.type, holder.style, holder.first_index},
                                    reference.address - holder.address, sizeof(void*));
        };
        const trace::Part part = path_from(holder.name);
        if (types_[part.type].shape != Shape::Pointer)
            return;
        const std::string without_keys =
            holder.name_without_keys.empty() ? "" : path_from(holder.name_without_keys).name;
        const Family family = types_.family(part.content);
        if (part.is_internal || (part.is_wrapped && family != Family::Pointer)) {
            if (family != Family::None && family != Family::Pointer && holder.style != Style::Machinery)
                for (const auto& named : containers_.name_storage(
                         {part.content, part.name, without_keys, holder.hops + 1}, reference, types_.target(part.type)))
                    queue_.push_back(named);
            return;
        }
        Piece* target = reference.is_fixed && reference.is_timely
                            ? find_pointee(reference.target->whole, reference.value, types_.target(part.type))
                            : nullptr;
        // A link to another of its own kind is part of a list or a tree, and says nothing about which node that is.
        if (target == nullptr || !target->name.empty() ||
            (reference.target->variable != nullptr && target == &reference.target->whole) ||
            types_.is_same(target->type, holder.type) || holder.hops >= most_hops || part.name.size() > longest_path ||
            !paths_.insert(part.name).second)
            return;
        target->name = part.name;
        target->name_without_keys = without_keys;
        target->style = is_array(*target)                       ? Style::Elements
                        : types_.name(part.type).ends_with('&') ? Style::Variable
                                                                : Style::Pointee;
        target->hops = holder.hops + 1;
        queue_.push_back({reference.target, target});
    }

    /// A pointer to an object's first member does not name the object.
    Piece* find_pointee(Piece& piece, std::uint64_t address, TypeId type) {
        if (piece.address == address && piece.type != 0 && !types_.is_library_detail(element_of(piece)) &&
            (type == 0         ? is_array(piece) && piece.strength == Strength::Access && piece.inner.empty()
             : is_array(piece) ? types_.is_same(element_of(piece), type)
                               : is_or_derives_from(types_, piece.type, type)))
            return &piece;
        const auto after = piece.inner.upper_bound(address);
        return after != piece.inner.begin() ? find_pointee(std::prev(after)->second, address, type) : nullptr;
    }

    MemoryMap& map_;
    RunSymbols& symbols_;
    TypeCatalog& types_;
    Containers containers_;
    std::deque<AreaPiece> queue_; ///< Named, with pointers that have yet to be followed.
    std::unordered_set<std::string> lasting_functions_;
    std::unordered_set<std::string> paths_;
    std::unordered_map<std::string, std::uint64_t> label_counts_;
    std::unordered_map<std::string, std::uint64_t> blocks_by_variable_;
};

} // namespace

void name_pieces(MemoryMap& map, RunSymbols& symbols) {
    PathFinder(map, symbols).run();
}

} // namespace unravel::recorder
