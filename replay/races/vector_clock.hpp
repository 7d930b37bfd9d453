#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace unravel::replay {

/// For each column, the time of its latest event that is known. 0 is "none".
class VectorClock {
public:
    using Time = std::uint32_t;

    Time at(std::size_t column) const { return column < times_.size() ? times_[column] : 0; }

    void set(std::size_t column, Time time) {
        times_.resize(std::max(times_.size(), column + 1));
        times_[column] = time;
    }

    void join(const VectorClock& other) {
        times_.resize(std::max(times_.size(), other.times_.size()));
        for (std::size_t column = 0; column < other.times_.size(); ++column)
            times_[column] = std::max(times_[column], other.times_[column]);
    }

    void clear() { times_.clear(); }

private:
    std::vector<Time> times_;
};

} // namespace unravel::replay
