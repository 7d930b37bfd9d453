// Command lines.
#pragma once

#include <algorithm>
#include <iterator>
#include <sstream>
#include <string>
#include <vector>

namespace unravel::recorder {

using Words = std::vector<std::string>;
using Spellings = std::initializer_list<std::string_view>;

/// At white space, with no regard for quotes.
inline Words split_words(const std::string& text) {
    std::istringstream stream(text);
    return {std::istream_iterator<std::string>(stream), {}};
}

inline void append(Words& words, const Words& more) {
    words.insert(words.end(), more.begin(), more.end());
}

/// A spelling that ends in * stands for all that begin like it.
inline bool is_one_of(std::string_view word, Spellings spellings) {
    return std::ranges::any_of(spellings, [&](std::string_view spelling) {
        return spelling.ends_with('*') ? word.starts_with(spelling.substr(0, spelling.size() - 1)) : word == spelling;
    });
}

} // namespace unravel::recorder
