#pragma once

#include "recorder/runtime/system/kernel.hpp"
#include "recorder/runtime/thread/ending.hpp"

#include <span>

namespace unravel::runtime {

/// A hash table of plain values, outside the program's heap, whose keys are hashes already. It lives as long as the
/// process.
template <class T>
class Table {
public:
    /// Adds a value of all zeros if there is none. That ends the life of every earlier reference.
    T& operator[](std::uint64_t key) {
        if (2 * (count_ + 1) > rows_.size())
            grow();
        Row& row = row_for(key);
        count_ += row.is_used ? 0 : 1;
        row.key = key;
        row.is_used = true;
        return row.value;
    }

private:
    struct Row {
        std::uint64_t key;
        bool is_used;
        T value;
    };

    Row& row_for(std::uint64_t key) {
        std::size_t index = (key ^ key >> 32) % rows_.size();
        while (rows_[index].is_used && rows_[index].key != key)
            index = (index + 1) % rows_.size();
        return rows_[index];
    }

    void grow() {
        constexpr std::size_t first_size = 64;
        const std::span<Row> old = rows_;
        const std::size_t size = old.empty() ? first_size : 2 * old.size();
        rows_ = {static_cast<Row*>(UNRAVEL_OF_C_LIBRARY(calloc)(size, sizeof(Row))), size};
        if (rows_.data() == nullptr)
            give_up(protocol::Limit::Memory);
        for (const Row& row : old)
            if (row.is_used)
                row_for(row.key) = row;
        UNRAVEL_OF_C_LIBRARY(free)(old.data());
    }

    std::span<Row> rows_;
    std::size_t count_ = 0;
};

} // namespace unravel::runtime
