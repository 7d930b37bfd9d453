#pragma once

#include "recorder/runtime/core/ending.hpp"
#include "recorder/runtime/core/system.hpp"

#include <algorithm>

namespace unravel::runtime {

/// A growing array of plain items, outside the program's heap. It lives as long as the process.
template <class T>
class List {
public:
    T* begin() const { return items_; }
    T* end() const { return items_ + count_; }
    std::size_t size() const { return count_; }

    /// Null if there is none.
    template <class Test>
    T* find(Test test) const {
        T* found = std::find_if(begin(), end(), test);
        return found != end() ? found : nullptr;
    }

    void add(const T& item) {
        if (count_ == capacity_) {
            capacity_ = 2 * capacity_ + 16;
            items_ = static_cast<T*>(__libc_realloc(items_, capacity_ * sizeof(T)));
            if (items_ == nullptr)
                give_up(protocol::Limit::Memory);
        }
        items_[count_++] = item;
    }

    void remove(T* item) {
        std::copy(item + 1, end(), item);
        --count_;
    }

private:
    T* items_ = nullptr;
    std::size_t count_ = 0;
    std::size_t capacity_ = 0;
};

} // namespace unravel::runtime
