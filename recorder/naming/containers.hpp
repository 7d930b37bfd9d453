// The blocks of a standard container read as its elements: `hall[4]`, `clients[12]`, `names["ann"]`. Where an element
// has no index that lasts, as in a list, it is numbered in order of allocation: `waiting[#3]`.
#pragma once

#include "recorder/naming/area.hpp"

namespace unravel::recorder {

struct AreaPiece {
    Area* area = nullptr;
    Piece* piece = nullptr;
};

class Containers {
public:
    struct Owner {
        trace::TypeId type = 0;
        std::string name;
        std::string name_without_keys;
        int hops = 0;
    };

    explicit Containers(RunSymbols& symbols) : symbols_(symbols), types_(symbols.types()) {}

    /// Names the blocks that one of a container's own pointers leads to, and returns the elements in them.
    std::vector<AreaPiece> name_storage(const Owner& owner, const Reference& first, trace::TypeId pointee);

private:
    trace::TypeId element_of(const Area& block) const;
    bool holds_elements(const Owner& owner, trace::TypeId element);
    bool is_storage(const Owner& owner, const Reference& reference);
    std::vector<Area*> blocks_behind(const Owner& owner, Area& first);
    void name_node(const Owner& owner, Area& node, std::vector<AreaPiece>& named);
    std::optional<std::string> key_text(Area& node, std::uint64_t address, trace::TypeId type);
    bool keeps_deque_indices();

    RunSymbols& symbols_;
    TypeCatalog& types_;
    std::unordered_map<std::string, std::uint64_t> counts_; ///< Of the elements that each has had numbered.
    std::optional<bool> keeps_deque_indices_;
};

} // namespace unravel::recorder
