// mem* and str* as the program's own code calls them. The linker's --wrap sends those calls here, and leaves the
// calls inside other libraries, and those in the runtime, alone. A long range becomes several steps.
#include "recorder/runtime/step/entry.hpp"

#include <cstdlib>
#include <cstring>

namespace unravel::runtime {
namespace {

constexpr int no_terminator = -1;

/// gcc announces a large struct assignment with range hooks, and then calls memcpy or memset to do it.
bool is_announced(const void* destination, std::size_t size, Address pc) {
    constexpr Address longest_gap = 160;
    const Thread& self = *current_thread;
    const Operation& open = self.operation;
    return self.unsettled.load(std::memory_order_relaxed) && open.kind == Kind::Write &&
           open.address == address_of(destination) && open.size == size && size > 16 && pc - open.pc < longest_gap;
}

std::uint32_t piece_of(std::size_t left) {
    return static_cast<std::uint32_t>(std::min<std::size_t>(left, trace::max_value_size));
}

void copy(void* destination, const void* source, std::size_t size, Address pc) {
    const bool backwards = address_of(destination) - address_of(source) < size;
    for (std::size_t done = 0; done < size;) {
        const std::uint32_t piece = piece_of(size - done);
        const std::size_t offset = backwards ? size - done - piece : done;
        submit({.kind = Kind::Write,
                .pc = pc,
                .address = address_of(destination) + offset,
                .size = piece,
                .source = address_of(source) + offset,
                .apply = [](Thread& self) {
                    const Operation& step = self.operation;
                    std::memmove(pointer_to(step.address), pointer_to(step.source), step.size);
                }});
        done += piece;
    }
}

void fill(void* destination, int byte, std::size_t size, Address pc) {
    for (std::size_t done = 0; done < size; done += piece_of(size - done))
        submit({.kind = Kind::Write,
                .pc = pc,
                .address = address_of(destination) + done,
                .size = piece_of(size - done),
                .value = static_cast<std::uint8_t>(byte),
                .apply = [](Thread& self) {
                    Operation& step = self.operation;
                    std::memset(pointer_to(step.address), static_cast<int>(step.value), step.size);
                }});
}

[[gnu::always_inline]] inline void* move_bytes(void* destination, const void* source, std::size_t size, Address pc) {
    if (!is_managed() || is_announced(destination, size, pc))
        return std::memmove(destination, source, size);
    copy(destination, source, size, pc);
    return destination;
}

[[gnu::always_inline]] inline void* set_bytes(void* destination, int byte, std::size_t size, Address pc) {
    if (!is_managed() || is_announced(destination, size, pc))
        return std::memset(destination, byte, size);
    fill(destination, byte, size, pc);
    return destination;
}

/// Reads memory a cache line at a time, and never past a terminator. Where a string ends is decided inside the step
/// that reads it, so it replays even if another thread is changing the string.
class LineReader {
public:
    LineReader(const void* start, std::size_t limit, Address pc, int terminator, int other_terminator = no_terminator)
        : next_(address_of(start)), left_(limit), pc_(pc), terminators_{terminator, other_terminator} {}

    /// The caller must stop at the limit or at a terminator.
    unsigned char next() {
        if (used_ == held_)
            refill();
        return line_[used_++];
    }

private:
    static constexpr std::size_t line_size = 64;

    void refill() {
        const auto size = static_cast<std::uint32_t>(std::min(left_, line_size - next_ % line_size));
        held_ = submit({.kind = Kind::Read, .pc = pc_, .address = next_, .size = size, .apply = take, .argument = this})
                    .size;
        used_ = 0;
        next_ += held_;
        left_ -= held_;
    }

    static void take(Thread& self) {
        Operation& step = self.operation;
        auto& reader = *static_cast<LineReader*>(step.argument);
        for (std::uint32_t index = 0; index < step.size; ++index) {
            const int byte = reader.line_[index] = *pointer_to<unsigned char>(step.address + index);
            if (byte == reader.terminators_[0] || byte == reader.terminators_[1])
                step.size = index + 1;
        }
    }

    Address next_;
    std::size_t left_;
    Address pc_;
    std::array<int, 2> terminators_;
    std::size_t used_ = 0;
    std::size_t held_ = 0;
    std::array<unsigned char, line_size> line_{};
};

/// The offset of the first such byte, or `limit`.
std::size_t find(const void* bytes, unsigned char wanted, std::size_t limit, Address pc) {
    LineReader reader(bytes, limit, pc, wanted);
    std::size_t offset = 0;
    while (offset < limit && reader.next() != wanted)
        ++offset;
    return offset;
}

int compare(const void* left, const void* right, std::size_t limit, int terminator, Address pc) {
    LineReader first(left, limit, pc, terminator);
    LineReader second(right, limit, pc, terminator);
    for (std::size_t offset = 0; offset < limit; ++offset) {
        const int a = first.next();
        const int b = second.next();
        if (a != b || a == terminator)
            return a - b;
    }
    return 0;
}

/// Copies at most `limit` characters and a terminator, and returns where that went.
char* copy_string(char* destination, const char* source, std::size_t limit, Address pc) {
    const std::size_t length = find(source, '\0', limit, pc);
    copy(destination, source, length < limit ? length + 1 : length, pc);
    if (length == limit)
        fill(destination + length, '\0', 1, pc);
    return destination + length;
}

char* duplicate(const char* text, std::size_t limit, Address pc) {
    const std::size_t length = find(text, '\0', limit, pc);
    auto* block = static_cast<char*>(std::malloc(length + 1));
    if (block != nullptr) {
        copy(block, text, length, pc);
        block[length] = '\0';
    }
    return block;
}

} // namespace

UNRAVEL_HOOK void* __wrap_memcpy(void* destination, const void* source, std::size_t size) {
    return move_bytes(destination, source, size, UNRAVEL_CALLER);
}

UNRAVEL_HOOK void* __wrap_memmove(void* destination, const void* source, std::size_t size) {
    return move_bytes(destination, source, size, UNRAVEL_CALLER);
}

UNRAVEL_HOOK void* __wrap_mempcpy(void* destination, const void* source, std::size_t size) {
    return static_cast<char*>(move_bytes(destination, source, size, UNRAVEL_CALLER)) + size;
}

UNRAVEL_HOOK void __wrap_bcopy(const void* source, void* destination, std::size_t size) {
    move_bytes(destination, source, size, UNRAVEL_CALLER);
}

UNRAVEL_HOOK void* __wrap_memset(void* destination, int byte, std::size_t size) {
    return set_bytes(destination, byte, size, UNRAVEL_CALLER);
}

UNRAVEL_HOOK void __wrap_bzero(void* destination, std::size_t size) {
    set_bytes(destination, 0, size, UNRAVEL_CALLER);
}

UNRAVEL_HOOK void __wrap_explicit_bzero(void* destination, std::size_t size) {
    set_bytes(destination, 0, size, UNRAVEL_CALLER);
}

// Newer clangs call these for the copies that it makes itself.
UNRAVEL_HOOK [[gnu::alias("__wrap_memcpy")]] void* __tsan_memcpy(void*, const void*, std::size_t);
UNRAVEL_HOOK [[gnu::alias("__wrap_memmove")]] void* __tsan_memmove(void*, const void*, std::size_t);
UNRAVEL_HOOK [[gnu::alias("__wrap_memset")]] void* __tsan_memset(void*, int, std::size_t);

UNRAVEL_HOOK int __wrap_memcmp(const void* left, const void* right, std::size_t size) {
    return is_managed() ? compare(left, right, size, no_terminator, UNRAVEL_CALLER) : std::memcmp(left, right, size);
}

UNRAVEL_HOOK int __wrap_bcmp(const void* left, const void* right, std::size_t size) {
    return is_managed() ? compare(left, right, size, no_terminator, UNRAVEL_CALLER) : std::memcmp(left, right, size);
}

UNRAVEL_HOOK const void* __wrap_memchr(const void* bytes, int wanted, std::size_t size) {
    if (!is_managed())
        return std::memchr(bytes, wanted, size);
    const std::size_t offset = find(bytes, static_cast<unsigned char>(wanted), size, UNRAVEL_CALLER);
    return offset < size ? static_cast<const char*>(bytes) + offset : nullptr;
}

UNRAVEL_HOOK const char* __wrap_strchr(const char* text, int wanted) {
    if (!is_managed())
        return std::strchr(text, wanted);
    const auto byte = static_cast<unsigned char>(wanted);
    for (LineReader reader(text, SIZE_MAX, UNRAVEL_CALLER, '\0', byte);; ++text) {
        const unsigned char found = reader.next();
        if (found == byte || found == '\0')
            return found == byte ? text : nullptr;
    }
}

UNRAVEL_HOOK std::size_t __wrap_strlen(const char* text) {
    return is_managed() ? find(text, '\0', SIZE_MAX, UNRAVEL_CALLER) : std::strlen(text);
}

UNRAVEL_HOOK std::size_t __wrap_strnlen(const char* text, std::size_t limit) {
    return is_managed() ? find(text, '\0', limit, UNRAVEL_CALLER) : ::strnlen(text, limit);
}

UNRAVEL_HOOK int __wrap_strcmp(const char* left, const char* right) {
    return is_managed() ? compare(left, right, SIZE_MAX, '\0', UNRAVEL_CALLER) : std::strcmp(left, right);
}

UNRAVEL_HOOK int __wrap_strncmp(const char* left, const char* right, std::size_t limit) {
    return is_managed() ? compare(left, right, limit, '\0', UNRAVEL_CALLER) : std::strncmp(left, right, limit);
}

UNRAVEL_HOOK char* __wrap_strcpy(char* destination, const char* source) {
    if (!is_managed())
        return std::strcpy(destination, source);
    copy_string(destination, source, SIZE_MAX, UNRAVEL_CALLER);
    return destination;
}

UNRAVEL_HOOK char* __wrap_stpcpy(char* destination, const char* source) {
    return is_managed() ? copy_string(destination, source, SIZE_MAX, UNRAVEL_CALLER) : ::stpcpy(destination, source);
}

UNRAVEL_HOOK char* __wrap_strncpy(char* destination, const char* source, std::size_t limit) {
    if (!is_managed())
        return std::strncpy(destination, source, limit);
    const std::size_t length = find(source, '\0', limit, UNRAVEL_CALLER);
    copy(destination, source, length, UNRAVEL_CALLER);
    fill(destination + length, '\0', limit - length, UNRAVEL_CALLER);
    return destination;
}

UNRAVEL_HOOK char* __wrap_strcat(char* destination, const char* source) {
    if (!is_managed())
        return std::strcat(destination, source);
    copy_string(destination + find(destination, '\0', SIZE_MAX, UNRAVEL_CALLER), source, SIZE_MAX, UNRAVEL_CALLER);
    return destination;
}

UNRAVEL_HOOK char* __wrap_strncat(char* destination, const char* source, std::size_t limit) {
    if (!is_managed())
        return std::strncat(destination, source, limit);
    copy_string(destination + find(destination, '\0', SIZE_MAX, UNRAVEL_CALLER), source, limit, UNRAVEL_CALLER);
    return destination;
}

UNRAVEL_HOOK char* __wrap_strdup(const char* text) {
    return is_managed() ? duplicate(text, SIZE_MAX, UNRAVEL_CALLER) : ::strdup(text);
}

UNRAVEL_HOOK char* __wrap_strndup(const char* text, std::size_t limit) {
    return is_managed() ? duplicate(text, limit, UNRAVEL_CALLER) : ::strndup(text, limit);
}

} // namespace unravel::runtime
