#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <concepts>
#include <string_view>

namespace unravel::runtime {

/// A string that needs no heap. What does not fit is cut off.
template <std::size_t capacity>
class FixedText {
public:
    constexpr FixedText() : characters_{} {}
    template <class... Parts>
    explicit FixedText(const Parts&... parts) {
        (add(parts), ...);
    }

    void add(std::string_view part) {
        const std::size_t count = std::min(part.size(), capacity - size_);
        std::copy_n(part.data(), count, characters_.data() + size_);
        resize(size_ + count);
    }
    void add(std::integral auto number) {
        std::array<char, 24> digits;
        add(std::string_view(digits.data(), std::to_chars(digits.begin(), digits.end(), number).ptr));
    }
    void resize(std::size_t size) {
        size_ = size;
        characters_[size] = '\0';
    }

    const char* c_str() const { return characters_.data(); }
    std::string_view view() const { return {characters_.data(), size_}; }
    operator std::string_view() const { return view(); } // NOLINT(google-explicit-constructor): as std::string has it

private:
    std::array<char, capacity + 1> characters_;
    std::size_t size_ = 0;
};

/// Has room for any path, and some words around it.
using Text = FixedText<4096 + 256>;
using ShortText = FixedText<191>;

/// As substr, which would need the C++ library to throw.
inline std::string_view text_from(std::string_view text, std::size_t start, std::size_t most = std::string_view::npos) {
    text.remove_prefix(std::min(start, text.size()));
    return {text.data(), std::min(most, text.size())};
}

template <class T>
std::string_view view_of(const T& object) {
    return {reinterpret_cast<const char*>(&object), sizeof(T)};
}

} // namespace unravel::runtime
