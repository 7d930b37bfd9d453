// Saving state as a string of bytes, and taking it out again in the same order.
#pragma once

#include "recorder/runtime/memory/scratch.hpp"

#include <cstring>
#include <span>
#include <utility>

namespace unravel::runtime {

using Bytes = std::span<const char>;

/// The value must have no padding.
template <class T>
Bytes bytes_of(const T& value) {
    return {reinterpret_cast<const char*>(&value), sizeof(T)};
}

class ByteWriter {
public:
    void clear() {
        if (bytes_ == nullptr)
            bytes_ = reserve_array<char>(capacity);
        size_ = 0;
    }
    void append(const void* bytes, std::size_t size) {
        UNRAVEL_CHECK(bytes_ != nullptr && size <= capacity - size_);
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
    /// A thread's whole stack may have to fit.
    static constexpr std::size_t capacity = 2 * protocol::gibibyte;

    char* bytes_ = nullptr;
    std::size_t size_ = 0;
};

class ByteReader {
public:
    explicit ByteReader(Bytes bytes) : next_(bytes.data()), end_(next_ + bytes.size()) {}

    void copy_to(void* destination, std::size_t size) { std::memcpy(destination, advance(size), size); }
    template <class... T>
    void take(T&... values) {
        (copy_to(&values, sizeof(values)), ...); // NOLINT(bugprone-sizeof-expression): some are pointers
    }
    template <class T>
    std::span<const T> take_span() {
        std::size_t count = 0;
        take(count);
        return {reinterpret_cast<const T*>(advance(count * sizeof(T))), count};
    }

private:
    const char* advance(std::size_t size) {
        UNRAVEL_CHECK(size <= static_cast<std::size_t>(end_ - next_));
        return std::exchange(next_, next_ + size);
    }

    const char* next_;
    const char* end_;
};

} // namespace unravel::runtime
