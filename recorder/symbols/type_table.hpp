#pragma once

#include "proto/trace.hpp"
#include "recorder/symbols/debug_file.hpp"

#include <functional>
#include <map>
#include <unordered_map>

namespace unravel::recorder {

/// Copies the layout of DWARF types into a trace, parts before wholes.
class TypeTable {
public:
    using StringInterner = std::function<trace::StringId(const std::string&)>;

    TypeTable(std::vector<trace::Type>& types, StringInterner intern) : types_(types), intern_(std::move(intern)) {}

    trace::TypeId add(std::optional<Dwarf_Die> type);
    trace::TypeId array_of(trace::TypeId element, std::uint64_t count);

private:
    trace::TypeId convert(Dwarf_Die type);
    trace::TypeId convert_array(Dwarf_Die type);
    trace::Type convert_record(Dwarf_Die type);
    trace::TypeId append(trace::Type type);

    std::vector<trace::Type>& types_;
    StringInterner intern_;
    std::unordered_map<const void*, trace::TypeId> converted_;
    std::map<std::pair<trace::TypeId, std::uint64_t>, trace::TypeId> arrays_;
    std::vector<std::size_t> depths_;
};

} // namespace unravel::recorder
