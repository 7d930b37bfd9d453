#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <vector>

namespace unravel::recorder {

/// Which of a run's events its trace has.
class KeptEvents {
public:
    void add(bool is_kept, std::uint64_t count = 1) {
        while (count > 0) {
            if (size_ % 64 == 0)
                words_.push_back({0, kept_});
            const std::uint64_t here = std::min(count, 64 - size_ % 64);
            if (is_kept) {
                words_.back().bits |= UINT64_MAX >> (64 - here) << size_ % 64;
                kept_ += here;
            }
            size_ += here;
            count -= here;
        }
    }

    std::uint64_t size() const { return size_; }

    /// How many of the first `position` events are kept. Past the end, the result is past any event too.
    std::uint64_t kept_before(std::uint64_t position) const {
        if (position >= size_)
            return position == size_ ? kept_ : UINT64_MAX;
        const Word& word = words_[position / 64];
        return word.kept_before + static_cast<std::uint64_t>(std::popcount(word.bits & ~(UINT64_MAX << position % 64)));
    }

private:
    struct Word {
        std::uint64_t bits;
        std::uint64_t kept_before;
    };
    std::vector<Word> words_;
    std::uint64_t size_ = 0;
    std::uint64_t kept_ = 0;
};

} // namespace unravel::recorder
