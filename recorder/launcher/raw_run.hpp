// A run as the log gave it: every step, with addresses in place of names. Most runs of a search end here, since
// only the one that fails is worth turning into a trace.
#pragma once

#include "proto/block_spool.hpp"
#include "recorder/launcher/ownership.hpp"
#include "recorder/launcher/run_plan.hpp"
#include "recorder/launcher/standard_input.hpp"

#include <algorithm>
#include <map>

namespace unravel::recorder {

class TraceBuilder;

/// So many stay in the processor's cache from when they are collected until they are encoded.
inline constexpr std::size_t events_per_block = 8192;

/// A call stack as a tree of return addresses. Node 0 is the empty stack.
struct RawFrame {
    std::uint32_t caller = 0;
    std::uint64_t pc = 0;
    bool operator==(const RawFrame&) const = default;
};

/// Memory whose name depends on when it was used.
struct RawObject {
    trace::Storage storage = trace::Storage::Static;
    trace::ThreadId thread = 0;
    // A heap block.
    std::uint64_t address = 0;
    std::uint64_t size = 0;
    std::uint32_t allocation_frame = 0;
    std::uint64_t allocation_order = 0;
    // Its life, as counts of the run's events.
    std::uint64_t born = 0;
    std::uint64_t freed = UINT64_MAX;
    std::uint64_t replaced = UINT64_MAX; ///< By another block at its address.
    // A stack frame.
    std::uint64_t pc = 0;
    std::uint64_t frame_pointer = 0;
    std::uint64_t stack_pointer = 0;
    bool operator==(const RawObject&) const = default;
};

struct RawThread {
    trace::Thread thread; ///< Without its strings.
    std::string name;
    std::vector<std::uint32_t> first_frames; ///< Its entry function is the outermost of the user's in these.
    std::uint64_t thread_pointer = 0;
};

struct RawModule {
    std::string path;
    bool instrumented = false;
};

/// The thread has blocked or given way. That shows on the last event, flushes aside, if that is the thread's.
inline void note_wait(std::vector<trace::Event>& events, const std::vector<trace::Site>& sites,
                      trace::ThreadId thread) {
    const auto last = std::find_if(events.rbegin(), events.rend(), [&](const trace::Event& event) {
        return sites[event.site].kind != trace::Kind::Flush;
    });
    if (last != events.rend() && last->thread == thread)
        last->then_waits = true;
}

struct RawRun {
    trace::Program program;                         ///< Without its input.
    std::shared_ptr<const trace::Program> original; ///< Where its files belong, if it ran from copies.
    InputSource::Share input;
    Accesses accesses = Accesses::Shared;
    trace::Outcome outcome; ///< Without its counts.
    protocol::Limit limit = protocol::Limit::None;
    std::string standard_output;
    std::string standard_error;

    std::vector<RawModule> modules;
    std::vector<RawThread> threads{RawThread{}};
    std::vector<RawFrame> frames{RawFrame{}};
    std::vector<trace::Site> sites; ///< Their frames index `frames`.
    std::vector<RawObject> objects{RawObject{}};
    std::map<std::uint64_t, std::string> section_names;
    std::vector<std::uint32_t> blind_waits; ///< The frames of the operations that they came after.
    /// The positions of the last step before each switch and the first after it, in order. Empty for a parallel run.
    std::vector<std::uint64_t> beside_switches;
    bool was_contested = false; ///< See protocol::Segment::Until::Contested.
    bool took_signal = false;   ///< Only a program of the first release leaves the moment of a handler unrecorded.
    bool could_be_signalled = false;
    bool lacks_address_space = false;
    bool met_stall_limit = false; ///< It kept a timeout from firing, or slowed the clock.
    bool exceeded_stall_limit = false;
    Ownership ownership;

    /// The earlier events are in the spool, and the later ones in memory.
    trace::BlockSpool spool;
    trace::EventList recent;
    std::uint64_t events_before_recent = 0;
    /// Set if the plan `streams`. It has named some blocks already, and the spool has their frames.
    std::shared_ptr<TraceBuilder> builder;
    std::uint64_t steps = 0;

    void set_mode(Mode mode) {
        program.parallel = protocol::is_parallel(mode);
        program.serial = mode == Mode::Serial;
    }
    std::uint64_t events() const { return events_before_recent + recent.items.size(); }

    /// Every step, those on private memory too.
    template <class Visit>
    Result<> for_each_event(Visit visit) {
        const auto visit_all = [&](const trace::EventList& events, std::string_view /*frame*/ = {}) {
            std::ranges::for_each(events.items, visit);
            return Result<>();
        };
        return spool.read_all(visit_all).and_then([&] { return visit_all(recent); });
    }
};

} // namespace unravel::recorder
