// One ELF file and its DWARF, and small helpers for reading entries. Addresses here are the file's own.
#pragma once

#include "proto/descriptor.hpp"
#include "recorder/protocol/addresses.hpp"
#include "recorder/symbols/demangle.hpp"

#include <algorithm>
#include <dwarf.h>
#include <elfutils/libdw.h>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace unravel::recorder {

struct ElfSymbol {
    std::string name;
    std::uint64_t address = 0;
    std::uint64_t size = 0;
};

class DebugFile {
public:
    /// A file that is missing, or has no debug information, just knows less.
    explicit DebugFile(const std::string& path);

    const std::vector<Dwarf_Die>& units() const { return units_; }
    std::optional<ElfSymbol> symbol_at(std::uint64_t address);
    /// By address, with mangled names.
    const std::vector<ElfSymbol>& symbols();

    /// Whether it needs a symbol that starts like this from another file.
    bool imports(std::string_view prefix) const;
    std::vector<std::string_view> imported_names() const;
    /// Those, and the variables of libraries that an executable has its own copy of.
    std::vector<std::string_view> relocated_names();
    std::vector<std::string> needed_libraries() const;
    /// Or destructors, beyond the one of each that the compiler's start files bring.
    bool has_constructors() const;

    struct Code {
        std::uint64_t address = 0;
        std::string_view bytes;
    };
    /// The machine code, without unravel's runtime and a C++ library that is linked statically.
    std::vector<Code> code() const;
    /// Those that the unwind table has, by address. A stripped file has that too.
    std::vector<protocol::Range> functions() const;
    /// From the address to the end of its section, if the program cannot change those bytes.
    std::string_view constant_bytes(std::uint64_t address) const;
    /// The symbol whose address the loader puts in this word.
    std::string_view import_at(std::uint64_t link_slot);

    struct ThreadLocals {
        std::uint64_t size = 0;
        std::uint64_t alignment = 0;
    };
    ThreadLocals thread_locals() const;

private:
    void read_symbols();
    void read_imports();

    Descriptor file_;
    std::unique_ptr<Elf, int (*)(Elf*)> elf_;
    std::unique_ptr<Dwarf, int (*)(Dwarf*)> dwarf_;
    std::vector<Dwarf_Die> units_;
    std::optional<std::vector<ElfSymbol>> symbols_;
    std::optional<std::map<std::uint64_t, std::string_view>> imports_;
};

// These three also look in the entry's declaration or abstract origin.
std::string name_of(Dwarf_Die entry);
std::optional<Dwarf_Word> number_of(Dwarf_Die entry, unsigned attribute);
std::optional<Dwarf_Die> type_of(Dwarf_Die entry);

std::optional<Dwarf_Die> referred_by(Dwarf_Die entry, unsigned attribute);
/// The first type among a template's arguments.
std::optional<Dwarf_Die> first_template_argument(Dwarf_Die entry);

bool is_record(Dwarf_Die entry);
bool is_variable(Dwarf_Die entry);
/// A block or an inlined call.
bool is_inner_scope(Dwarf_Die entry);
/// Whether functions and static variables can be defined inside it.
bool may_hold_definitions(Dwarf_Die entry, bool counts_classes);

/// Without typedefs and qualifiers.
Dwarf_Die peeled(Dwarf_Die type);
std::uint64_t size_of(Dwarf_Die type);
/// Of an array's elements, in each dimension. 0 where that is left open.
std::vector<std::uint64_t> counts_of(Dwarf_Die array);

template <class Visit>
void for_each_child(Dwarf_Die parent, Visit visit) {
    Dwarf_Die child;
    for (int status = dwarf_child(&parent, &child); status == 0; status = dwarf_siblingof(&child, &child))
        visit(child);
}

/// The last of `items`, which are sorted by `address`, that starts at or before `wanted` and covers it.
template <class Item>
const Item* find_covering(const std::vector<Item>& items, std::uint64_t wanted) {
    const auto after = std::ranges::upper_bound(items, wanted, {}, &Item::address);
    return after != items.begin() && wanted - std::prev(after)->address < std::prev(after)->size ? &*std::prev(after)
                                                                                                 : nullptr;
}

} // namespace unravel::recorder
