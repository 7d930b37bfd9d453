#pragma once

#include "recorder/runtime/memory/bytes.hpp"

namespace unravel::runtime {

/// Numbers byte strings from 0, in order of first sight. It compares whole strings, so two are never taken for one.
class Interner {
public:
    struct Result {
        std::uint32_t id;
        bool is_new;
    };

    void clear();
    Result intern(Bytes key);
    /// Starts to fetch what interning it will need.
    void prefetch(Bytes key) const;
    /// Adds to the string that was new just now, without making it another.
    void attach(Bytes more);

    /// With what was attached.
    Bytes at(std::uint32_t id) const {
        UNRAVEL_CHECK(id < count_);
        return {bytes_ + starts_[id] + sizeof(std::uint32_t), starts_[id + 1] - starts_[id] - sizeof(std::uint32_t)};
    }
    std::uint32_t size() const { return count_; }
    std::size_t memory() const { return starts_[count_] + count_ * sizeof(*starts_) + capacity_ * sizeof(Slot); }

private:
    struct Slot {
        std::uint32_t hash;
        std::uint32_t id_plus_one;
    };

    void grow();

    char* bytes_ = nullptr; ///< Each string follows the size of its key.
    std::uint64_t* starts_ = nullptr;
    Slot* slots_ = nullptr;
    std::size_t capacity_ = 0;
    std::uint32_t count_ = 0;
};

} // namespace unravel::runtime
