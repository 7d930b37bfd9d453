#pragma once

#include "recorder/runtime/system/kernel.hpp"

#include <array>
#include <optional>

namespace unravel::runtime {

using SystemCallArguments = std::array<long, 6>;

/// Makes a system call that opens, duplicates or closes a descriptor with no path, for a managed thread. Returns its
/// result or a negated errno value, or nothing if it is some other call.
std::optional<long> descriptor_system_call(long number, const SystemCallArguments& arguments, Address pc);

inline long raw_syscall(long number, const SystemCallArguments& with) {
    return raw_syscall(number, with[0], with[1], with[2], with[3], with[4], with[5]);
}

template <class T>
long as_word(T value) {
    if constexpr (std::is_pointer_v<T>)
        return as_argument(value);
    else
        return static_cast<long>(value);
}

template <class... Values>
SystemCallArguments arguments_of(Values... values) {
    return {as_word(values)...};
}

} // namespace unravel::runtime
