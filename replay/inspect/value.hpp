#pragma once

#include "replay/inspect/variable_path.hpp"

#include <variant>

namespace unravel::replay {

/// The bytes that an access read or left behind. A very wide one has only its first bytes.
std::string value_bytes(const Trace& trace, EventIndex index);

/// The insides of a library's type mean nothing to its user, unless they stand for something such as its size.
inline bool has_value_to_show(const VariablePath& path) {
    return !path.is_internal || path.aspect != 0;
}

/// Bytes in the words of their type, at an event: "-1", "Sold", "&nodes[1]", "{x=1, y=2}", "{size=3}".
std::string value_text(const Trace& trace, const VariablePath& path, std::string_view bytes, EventIndex index);
std::string value_text(const Trace& trace, EventIndex index);

/// Nothing, for a value too wide to be a number.
using Number = std::variant<std::monostate, std::int64_t, std::uint64_t, double>;
Number value_number(const Trace& trace, const VariablePath& path, std::string_view bytes);

/// What a read-modify-write of up to 8 bytes found.
std::string bytes_before(const Trace& trace, EventIndex index);

std::string to_hex(std::string_view bytes);

} // namespace unravel::replay
