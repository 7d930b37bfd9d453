#pragma once

#include "recorder/runtime/primitives/list.hpp"
#include "recorder/runtime/step/entry.hpp"

#include <mutex>

namespace unravel::runtime {

/// Numbers that the kernel hands out, such as ports. A replay shows the program the recorded ones in their place.
class Aliases {
public:
    constexpr explicit Aliases(InputSource source) : source_(source) {}

    /// Call from a hook, with a number that the program is about to see.
    int introduce(int real) {
        const auto scripted = static_cast<int>(recorded(source_, static_cast<std::uint64_t>(shown(real))));
        const std::lock_guard guard(lock_);
        if (const Pair* known = pairs_.find([=](const Pair& pair) { return pair.real == real; }))
            return known->shown;
        if (scripted != real)
            pairs_.add({real, scripted});
        return scripted;
    }

    int shown(int real) { return translate(real, &Pair::real, &Pair::shown); }
    int real(int shown) { return translate(shown, &Pair::shown, &Pair::real); }

private:
    struct Pair {
        int real;
        int shown;
    };

    int translate(int number, int Pair::*from, int Pair::*to) {
        const std::lock_guard guard(lock_);
        const Pair* known = pairs_.find([=](const Pair& pair) { return pair.*from == number; });
        return known != nullptr ? known->*to : number;
    }

    InputSource source_;
    SpinLock lock_;
    List<Pair> pairs_;
};

} // namespace unravel::runtime
