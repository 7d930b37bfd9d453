// How the libraries report errors.
#pragma once

#include <fmt/core.h>
#include <string>
#include <system_error>
#include <tl/expected.hpp>
#include <utility>

namespace unravel {

/// One line for the user, which names the cause and, where there is one, the remedy.
struct Error {
    std::string message;
};

template <class T = void>
using Result = tl::expected<T, Error>;

template <class... Args>
tl::unexpected<Error> fail(fmt::format_string<Args...> format, Args&&... args) {
    return tl::unexpected(Error{fmt::format(format, std::forward<Args>(args)...)});
}

/// Passes on the error of a result of another type.
template <class T>
tl::unexpected<Error> fail(const Result<T>& failed) {
    return tl::unexpected(failed.error());
}

inline std::string system_message(int code = errno) {
    return std::generic_category().message(code);
}

} // namespace unravel
