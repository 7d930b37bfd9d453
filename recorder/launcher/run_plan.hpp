// What a caller can ask of one run.
#pragma once

#include "proto/trace.hpp"
#include "recorder/protocol/channel.hpp"

#include <atomic>
#include <chrono>
#include <functional>
#include <span>

namespace unravel::recorder {

using protocol::Mode;
using protocol::Segment;

inline constexpr std::uint64_t default_max_size = std::uint64_t{1} << 30;
inline constexpr std::uint64_t default_max_steps = 10'000'000;

struct Script {
    std::vector<Segment> segments;
    /// Their spawn paths, choices and inputs are used.
    std::vector<trace::Thread> threads;
    /// So many segments at the start are followed even where they hold threads back for longer than the rules allow.
    std::size_t given_segments = 0;
};

/// Which accesses go into the trace.
enum class Accesses : std::uint8_t {
    Shared,    ///< Those to memory that two threads touch, but a long run may miss some from before it was shared.
    AllShared, ///< The same, missing none.
    All,       ///< Those to private memory too.
};

/// Sees every step in order, the private ones too, while the program runs. Returning false ends the run there.
using StepObserver = std::function<bool(const trace::Event&, const trace::Site&, std::string_view wide_value)>;

/// See protocol::Guidance.
struct Guidance {
    struct Object {
        protocol::Range memory;
        std::vector<std::uint32_t> uses;
    };

    std::vector<std::uint64_t> quiet_pcs;
    std::vector<protocol::ContendedSite> sites;
    std::vector<Object> objects;
};

/// Looks at a search on snapshots while it goes on, and once more when it is over. Returning false ends it.
using Attendant = std::function<bool(protocol::Channel& channel, bool is_over)>;

struct RunPlan {
    Mode mode = Mode::Guided;
    std::uint64_t seed = 0;
    Script script;
    bool stop_after_script = false;
    std::uint64_t max_steps = default_max_steps;
    std::uint64_t max_size = default_max_size;
    Accesses accesses = Accesses::Shared;
    /// Accesses to this memory are kept even if only one thread makes them, since other runs have shown it shared.
    std::span<const protocol::Range> also_shared;
    StepObserver observer;
    std::function<void(int descriptor, std::string_view bytes)> on_output;
    bool names_waits_at_stop = false;
    std::uint64_t run = 0;
    protocol::Strategy strategy = protocol::Strategy::Rotate;
    const Guidance* guidance = nullptr;
    protocol::SnapshotSearch search;
    bool search_limits_stalls = false; ///< For a search of the states, which is much slower then.
    Attendant attendant;
    protocol::Breakpoint breakpoint;
    /// The run is only for Launcher::write_trace, so blocks of its events may take their final form while it goes on.
    bool streams = false;
    /// A parallel run becomes a serial one if the program starts with code that has atomic instructions and no hooks.
    bool may_turn_serial = false;
    /// The run is given this one's clocks, process id and facts from outside, if those are not the launcher's own.
    const trace::Program* origin = nullptr;
};

/// A race can begin with an access to memory that is still private.
inline Accesses accesses_of(const RunPlan& plan, const trace::Rules& rules) {
    return plan.accesses == Accesses::Shared && rules.fail_on_race ? Accesses::AllShared : plan.accesses;
}

/// How a caller stops work that may take many runs.
struct Control {
    using Clock = std::chrono::steady_clock;

    const std::atomic<bool>* interrupt = nullptr;
    Clock::time_point deadline = Clock::time_point::max();

    /// Why the work must stop, or null.
    const char* stop_reason() const {
        if (interrupt != nullptr && *interrupt)
            return "it was interrupted";
        return Clock::now() >= deadline ? "the time limit ran out" : nullptr;
    }
};

} // namespace unravel::recorder
