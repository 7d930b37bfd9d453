#pragma once

#include "recorder/runtime/base/types.hpp"

namespace unravel::runtime {

/// SplitMix64.
class Random {
public:
    constexpr Random() = default;
    constexpr explicit Random(std::uint64_t seed) : state_(seed) {}
    std::uint64_t next() {
        std::uint64_t mixed = state_ += 0x9e3779b97f4a7c15;
        mixed = (mixed ^ (mixed >> 30)) * 0xbf58476d1ce4e5b9;
        mixed = (mixed ^ (mixed >> 27)) * 0x94d049bb133111eb;
        return mixed ^ (mixed >> 31);
    }
    std::uint64_t below(std::uint64_t bound) { return static_cast<std::uint64_t>(Uint128{next()} * bound >> 64); }
    bool one_in(std::uint64_t odds) { return below(odds) == 0; }

private:
    std::uint64_t state_ = 0;
};

} // namespace unravel::runtime
