#include "recorder/symbols/demangle.hpp"

#include <charconv>
#include <cstdlib>
#include <cxxabi.h>
#include <memory>
#include <optional>

namespace unravel::recorder {
namespace {

/// A name that belongs to a C++ module is mangled with W and the module's name, which older demanglers do not know.
std::string without_modules(const std::string& symbol) {
    std::string plain;
    for (std::size_t at = 0; at < symbol.size();) {
        const std::size_t prefix = symbol.compare(at, 2, "WP") == 0 ? 2 : symbol[at] == 'W' ? 1 : 0;
        const char* const digits = symbol.data() + at + prefix;
        std::size_t length = 0;
        const char* const name = std::from_chars(digits, symbol.data() + symbol.size(), length).ptr;
        const std::size_t size = name == digits ? 1 : name - (symbol.data() + at) + std::min(length, symbol.size());
        if (prefix == 0 || name == digits)
            plain += symbol.substr(at, size);
        else if (at + size < symbol.size() && symbol[at + size] == 'E')
            ++at; // gcc 11 and clang 14 close the module's name.
        at += size;
    }
    return plain;
}

std::optional<std::string> try_to_demangle(const std::string& symbol) {
    const std::unique_ptr<char, void (*)(void*)> plain(abi::__cxa_demangle(symbol.c_str(), nullptr, nullptr, nullptr),
                                                       std::free);
    return plain ? std::optional<std::string>(plain.get()) : std::nullopt;
}

} // namespace

std::string demangle_in_full(const char* symbol) {
    // A C name such as "i" is also a valid mangled type.
    if (!std::string_view(symbol).starts_with("_Z"))
        return symbol;
    const auto plain = try_to_demangle(symbol);
    return plain ? *plain : try_to_demangle(without_modules(symbol)).value_or(symbol);
}

std::string demangle(const char* symbol) {
    std::string name = demangle_in_full(symbol);
    for (const std::string_view noise : {"(anonymous namespace)::", "[abi:cxx11]"})
        for (std::size_t at = 0; (at = name.find(noise, at)) != std::string::npos;)
            name.erase(at, noise.size());
    return name;
}

} // namespace unravel::recorder
