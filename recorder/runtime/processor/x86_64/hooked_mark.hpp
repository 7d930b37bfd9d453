#pragma once

#include <string_view>

namespace unravel::runtime::processor {

/// 'unravel cc' puts this between a hook and its atomic instruction, so that the launcher does not take that for a
/// blind spot. It is a seven-byte nop whose unused displacement spells a word.
inline constexpr std::string_view hooked_mark = "\x0f\x1f\x80"
                                                "hook";

} // namespace unravel::runtime::processor
