#pragma once

#include "recorder/runtime/system/kernel.hpp"
#include "recorder/runtime/thread/ending.hpp"

#include <algorithm>
#include <array>

namespace unravel::runtime {

/// A growing array of plain items, outside the program's heap. It lives as long as the process.
template <class T>
class List {
public:
    T* begin() { return items_ != nullptr ? items_ : first_items_.data(); }
    T* end() { return begin() + count_; }
    std::size_t size() const { return count_; }

    /// Null if there is none.
    template <class Test>
    T* find(Test test) {
        T* found = std::find_if(begin(), end(), test);
        return found != end() ? found : nullptr;
    }

    void add(const T& item) {
        if (count_ == capacity_) {
            const bool moves_out = items_ == nullptr;
            capacity_ *= 2;
            items_ = static_cast<T*>(UNRAVEL_OF_C_LIBRARY(realloc)(items_, capacity_ * sizeof(T)));
            if (items_ == nullptr)
                give_up(protocol::Limit::Memory);
            if (moves_out)
                std::ranges::copy(first_items_, items_);
        }
        begin()[count_++] = item;
    }

    void remove(T* item) {
        std::copy(item + 1, end(), item);
        // What is left behind would tell equal states apart.
        begin()[--count_] = {};
    }

private:
    /// Growing takes a system call, which a run on a snapshot cannot make.
    static constexpr std::size_t first_capacity = 32;

    std::array<T, first_capacity> first_items_{};
    T* items_ = nullptr;
    std::size_t count_ = 0;
    std::size_t capacity_ = first_capacity;
};

} // namespace unravel::runtime
