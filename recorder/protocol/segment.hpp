#pragma once

#include "proto/operation.hpp"

#include <compare>
#include <cstdint>

namespace unravel::protocol {

/// One line of a script: run this thread up to some point. A segment also ends when its thread blocks or finishes.
struct Segment {
    enum class Until : std::uint8_t {
        /// Until the thread has made `count` steps since it started. Exact, but it drifts once control flow changes.
        Step,
        /// Until it has done `kind` at `address` `count` times in this segment. This finds the same place in the
        /// code again after earlier segments are removed or a loop spins more or less often.
        Landmark,
        /// The thread does not run. Its buffered stores reach memory, up to the one from step `count`.
        FlushedStep,
        /// The same until `count` stores to `address` have.
        FlushedLandmark,
        /// The thread stays before its next access, as a test of whether that is in a race. The rest of the script
        /// runs,
        /// and then the others for `step_limit` more steps. If one has made a conflicting access, the thread makes its
        /// own. The run ends there in any case.
        Contested,
    };

    std::uint32_t thread = 0; ///< Index into the script's threads.
    Until until = Until::Step;
    trace::Kind kind = trace::Kind::Read;
    bool then_until_wait = false; ///< Go on from the landmark until the thread blocks or gives way.
    std::uint64_t count = 0;
    std::uint64_t address = 0;
    std::uint64_t step_limit = 0; ///< Steps after which a landmark is given up.

    auto operator<=>(const Segment&) const = default;
};

} // namespace unravel::protocol
