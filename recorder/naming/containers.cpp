#include "recorder/naming/containers.hpp"

namespace unravel::recorder {
namespace {

using trace::Role;
using trace::Shape;
using trace::Style;
using trace::TypeId;

constexpr std::size_t longest_key_shown = 24;

struct Inside {
    std::uint64_t offset = 0;
    TypeId type = 0;
};

/// The first member that passes the test, at any depth of the library's own members.
template <class Test>
std::optional<Inside> find_member(const TypeCatalog& types, TypeId record, const Test& test) {
    for (const trace::Member& member : types[record].members) {
        auto found = test(member) ? Inside{0, member.type} : find_member(types, member.type, test);
        if (found) {
            found->offset += member.bit_offset / 8;
            return found;
        }
    }
    return std::nullopt;
}

std::optional<char> byte_seen_at(const Area& area, std::uint64_t address) {
    std::optional<char> byte;
    for (const Use& use : area.uses)
        // A key may be cleared before it is set.
        if (address - use.first_address < use.first_bytes.size() && byte.value_or(0) == 0)
            byte = use.first_bytes[address - use.first_address];
    return byte;
}

std::optional<std::string> text_seen_at(const Area& area, std::uint64_t address) {
    std::string text;
    for (std::optional<char> byte; (byte = byte_seen_at(area, address + text.size())); text += *byte) {
        // Code with no hooks may have filled in what looks empty.
        if (*byte == 0 && text.empty())
            break;
        if (*byte == 0)
            return fmt::format("\"{}\"", trace::escaped(text, '"'));
        if (text.size() == longest_key_shown)
            return fmt::format("\"{}\"...", trace::escaped(text, '"'));
    }
    return std::nullopt;
}

void set_name(Piece& piece, const Containers::Owner& owner, Style style) {
    piece.style = style;
    piece.name = owner.name;
    piece.name_without_keys = owner.name_without_keys;
    piece.hops = owner.hops;
    piece.label.clear();
}

} // namespace

TypeId Containers::element_of(const Area& block) const {
    return types_[block.declared].shape == Shape::Array ? types_[block.declared].element : block.declared;
}

bool Containers::holds_elements(const Owner& owner, TypeId element) {
    const TypeId wanted = types_.target(owner.type);
    // A deque of pointers has a table of pointers too.
    return types_.is_same(element, wanted) &&
           (types_[element].shape != Shape::Pointer || types_.name(element) == types_.name(wanted));
}

/// A node also points back at its container, which may be in any block.
bool Containers::is_storage(const Owner& owner, const Reference& reference) {
    const Area& block = *reference.target;
    if (block.declared == 0 || block.block == 0 || !block.whole.name.empty())
        return false;
    const TypeId element = element_of(block);
    if (!types_.is_record(element) || types_.family(owner.type) == Family::Deque)
        return !types_.is_record(element) || holds_elements(owner, element);
    return types_.is_library_detail(element) && types_.name(element).find("node") != std::string::npos &&
           reference.value == block.whole.address;
}

/// A deque's table leads to its blocks, and a node to other nodes.
std::vector<Area*> Containers::blocks_behind(const Owner& owner, Area& first) {
    std::vector<Area*> blocks{&first};
    set_name(first.whole, owner, Style::Machinery);
    const bool is_deque = types_.family(owner.type) == Family::Deque;
    for (std::size_t next = 0; next < blocks.size(); ++next) {
        const Area& block = *blocks[next];
        if (is_deque && holds_elements(owner, element_of(block)))
            continue;
        for (const Reference& reference : block.references) {
            Area& target = *reference.target;
            const trace::Part part = trace::find_part(types_.layouts(), {"", block.declared, Style::Machinery},
                                                      reference.address - block.whole.address, sizeof(void*));
            // Inside an element, the pointers of another container are internal too.
            if (!part.is_internal || part.content != block.declared || types_[part.type].shape != Shape::Pointer ||
                !is_storage(owner, reference))
                continue;
            set_name(target.whole, owner, Style::Machinery);
            blocks.push_back(&target);
        }
    }
    std::ranges::sort(blocks, {},
                      [&](const Area* block) { return symbols_.run().objects[block->block].allocation_order; });
    return blocks;
}

std::vector<AreaPiece> Containers::name_storage(const Owner& owner, const Reference& first, TypeId pointee) {
    Area& start = *first.target;
    const Family family = types_.family(owner.type);
    const TypeId wanted = types_.target(owner.type);
    const auto make_elements = [&](Area& block, TypeId element, Style style) {
        set_name(block.whole, owner, style);
        block.whole.type = types_.array_of(element, block.whole.size / types_[element].size);
        return AreaPiece{&block, &block.whole};
    };
    if (start.block == 0 || !start.whole.name.empty() || types_[wanted].size == 0)
        return {};
    if (family == Family::Vector) {
        // The code of std::string may be in the library, which has no debug information to give the block a type.
        const TypeId element = start.declared != 0                  ? element_of(start)
                               : first.value == start.whole.address ? pointee
                                                                    : 0;
        if (holds_elements(owner, element))
            return {make_elements(start, element, Style::Elements)};
    }
    if (!is_storage(owner, first))
        return {};
    std::vector<AreaPiece> named;
    for (Area* block : blocks_behind(owner, start)) {
        if (family == Family::Deque && holds_elements(owner, element_of(*block))) {
            named.push_back(
                make_elements(*block, element_of(*block), keeps_deque_indices() ? Style::Elements : Style::Slots));
            block->whole.first_index = counts_[owner.name];
            counts_[owner.name] += block->whole.size / types_[wanted].size;
        } else if (family != Family::Deque && types_.is_library_detail(block->declared)) {
            name_node(owner, *block, named);
        }
    }
    return named;
}

void Containers::name_node(const Owner& owner, Area& node, std::vector<AreaPiece>& named) {
    const auto value =
        find_member(types_, node.declared, [](const trace::Member& member) { return member.role == Role::Value; });
    if (!value)
        return;
    const std::string number = fmt::format("#{}", counts_[owner.name]++);
    const std::string& plain_owner = owner.name_without_keys.empty() ? owner.name : owner.name_without_keys;
    const auto subscripted = [](const std::string& name, const std::string& index) {
        return fmt::format("{}[{}]", name.starts_with('*') ? "(" + name + ")" : name, index);
    };
    const auto add = [&](const Inside& part, const std::string& index, const char* suffix) {
        const std::uint64_t address = node.whole.address + value->offset + part.offset;
        Piece& piece = node.whole.inner[address] = {address, types_[part.type].size, part.type};
        set_name(piece, owner, Style::Variable);
        piece.name = subscripted(owner.name, index) + suffix;
        piece.name_without_keys =
            index == number && owner.name_without_keys.empty() ? "" : subscripted(plain_owner, number) + suffix;
        named.push_back({&node, &piece});
    };
    const auto field = [&](std::string_view name) {
        return find_member(types_, value->type, [&](const trace::Member& member) {
            return member.role == Role::Field && types_.string(member.name) == name;
        });
    };
    node.whole.inner.clear();
    const auto key = types_.family(owner.type) == Family::Map ? field("first") : std::nullopt;
    if (!key) {
        add({0, value->type}, number, "");
        return;
    }
    const std::string index =
        key_text(node, node.whole.address + value->offset + key->offset, key->type).value_or(number);
    add(*key, index, ".key");
    if (const auto mapped = field("second"))
        add(*mapped, index, "");
}

std::optional<std::string> Containers::key_text(Area& node, std::uint64_t address, TypeId type) {
    const trace::Type& key = types_[type];
    if (types_.name(type) == "std::string") {
        for (const Reference& reference : node.references)
            if (reference.address - address < key.size && reference.target != &node)
                return text_seen_at(*reference.target, reference.value);
        const auto text = find_member(types_, type, [&](const trace::Member& member) {
            return member.role == Role::Internal && types_.string(member.name) == "text";
        });
        return text ? text_seen_at(node, address + text->offset) : std::nullopt;
    }
    if ((key.shape != Shape::Signed && key.shape != Shape::Unsigned) || key.size == 0 ||
        key.size > sizeof(std::uint64_t))
        return std::nullopt;
    std::uint64_t value = 0;
    for (std::uint64_t offset = 0; offset < key.size; ++offset) {
        const auto byte = byte_seen_at(node, address + offset);
        if (!byte)
            return std::nullopt;
        value |= std::uint64_t{static_cast<unsigned char>(*byte)} << 8 * offset;
    }
    return trace::integer_text(types_.layouts(), key, value, 8 * key.size);
}

bool Containers::keeps_deque_indices() {
    if (!keeps_deque_indices_) {
        const auto renumbers = [](const SourceFrame& frame) {
            return frame.file.find("deque") != std::string::npos && renumbers_deque(frame.function);
        };
        const auto destroys = [](const SourceFrame& frame) {
            return frame.function.starts_with('~') && frame.function.find("deque") != std::string::npos;
        };
        const RawRun& run = symbols_.run();
        // To move either end, a deque has to store a word.
        keeps_deque_indices_ = std::ranges::none_of(run.sites, [&](const trace::Site& site) {
            return site.kind == trace::Kind::Write && site.size >= sizeof(void*) &&
                   symbols_.has_frame(site.frame, renumbers) && !symbols_.has_frame(site.frame, destroys);
        });
    }
    return *keeps_deque_indices_;
}

} // namespace unravel::recorder
