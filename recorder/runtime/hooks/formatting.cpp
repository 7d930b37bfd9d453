// sprintf and its kin. The text is made in a buffer of our own, and then stored in steps that other threads can see.
#include "recorder/runtime/step/entry.hpp"

#include <cstdarg>
#include <cstdio>
#include <cstring>

namespace unravel::runtime {
namespace {

void store_text(char* destination, const char* text, std::size_t size, Address pc) {
    for (std::size_t done = 0; done < size; done += trace::max_value_size)
        submit({.kind = Kind::Write,
                .pc = pc,
                .address = address_of(destination + done),
                .size = static_cast<std::uint32_t>(std::min<std::size_t>(size - done, trace::max_value_size)),
                .apply =
                    [](Thread& self) {
                        std::memcpy(pointer_to(self.operation.address), self.operation.argument, self.operation.size);
                    },
                .argument = pointer_to(address_of(text + done))});
}

int format_into(char* destination, std::size_t room, const char* format, va_list arguments, Address pc) {
    if (!is_managed() || room == 0)
        return room == SIZE_MAX ? std::vsprintf(destination, format, arguments)
                                : std::vsnprintf(destination, room, format, arguments);
    settle_now();
    std::array<char, 256> small{};
    va_list again;
    va_copy(again, arguments);
    int length = std::vsnprintf(small.data(), small.size(), format, arguments);
    const std::size_t size = std::min(static_cast<std::size_t>(std::max(length, 0)) + 1, room);
    char* const text = size <= small.size() ? small.data() : static_cast<char*>(UNRAVEL_OF_C_LIBRARY(malloc)(size));
    if (text != small.data())
        length = std::vsnprintf(text != nullptr ? text : destination, size, format, again);
    va_end(again);
    if (text != nullptr && length >= 0) {
        text[size - 1] = '\0';
        store_text(destination, text, size, pc);
    }
    if (text != small.data())
        UNRAVEL_OF_C_LIBRARY(free)(text);
    return length;
}

} // namespace

UNRAVEL_HOOK int __wrap_vsnprintf(char* destination, std::size_t room, const char* format, va_list arguments) {
    return format_into(destination, room, format, arguments, UNRAVEL_CALLER);
}

UNRAVEL_HOOK int __wrap_vsprintf(char* destination, const char* format, va_list arguments) {
    return format_into(destination, SIZE_MAX, format, arguments, UNRAVEL_CALLER);
}

UNRAVEL_HOOK int __wrap_snprintf(char* destination, std::size_t room, const char* format, ...) {
    va_list arguments;
    va_start(arguments, format);
    const int length = format_into(destination, room, format, arguments, UNRAVEL_CALLER);
    va_end(arguments);
    return length;
}

UNRAVEL_HOOK int __wrap_sprintf(char* destination, const char* format, ...) {
    va_list arguments;
    va_start(arguments, format);
    const int length = format_into(destination, SIZE_MAX, format, arguments, UNRAVEL_CALLER);
    va_end(arguments);
    return length;
}

} // namespace unravel::runtime
