// The memory of a search itself, which no snapshot puts back.
#pragma once

#include "recorder/protocol/addresses.hpp"
#include "recorder/runtime/core/system.hpp"

#include <cstring>
#include <span>

namespace unravel::runtime {

inline constexpr protocol::Range scratch_range{0x5000'0000'0000, 0x5400'0000'0000};

/// Zeroed. Pages take room only once they are touched.
void* reserve_scratch(std::size_t size);

template <class T>
T* reserve_array(std::size_t count) {
    return static_cast<T*>(reserve_scratch(count * sizeof(T)));
}

using Bytes = std::span<const char>;

class ByteWriter {
public:
    void clear() {
        // A thread's whole stack may have to fit.
        if (bytes_ == nullptr)
            bytes_ = reserve_array<char>(2 * protocol::gibibyte);
        size_ = 0;
    }
    void append(const void* bytes, std::size_t size) {
        std::memcpy(bytes_ + size_, bytes, size);
        size_ += size;
    }
    /// The values must have no padding.
    template <class... T>
    void put(const T&... values) {
        (append(&values, sizeof(values)), ...); // NOLINT(bugprone-sizeof-expression): some are pointers
    }
    template <class T>
    void put_span(std::span<const T> items) {
        put(items.size());
        append(items.data(), items.size_bytes());
    }
    Bytes bytes() const { return {bytes_, size_}; }

private:
    char* bytes_ = nullptr;
    std::size_t size_ = 0;
};

class ByteReader {
public:
    explicit ByteReader(Bytes bytes) : next_(bytes.data()) {}

    void copy_to(void* destination, std::size_t size) {
        std::memcpy(destination, next_, size);
        next_ += size;
    }
    template <class... T>
    void take(T&... values) {
        (copy_to(&values, sizeof(values)), ...); // NOLINT(bugprone-sizeof-expression): some are pointers
    }
    template <class T>
    std::span<const T> take_span() {
        std::size_t count = 0;
        take(count);
        const std::span items(reinterpret_cast<const T*>(next_), count);
        next_ += items.size_bytes();
        return items;
    }

private:
    const char* next_;
};

} // namespace unravel::runtime
