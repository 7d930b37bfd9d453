// The shared memory between the launcher and the runtime. It outlives the program, however that ends.
//
// A program carries the runtime that it was built with, and old programs must go on running and replaying. So the
// launcher speaks every released version, and everything in this folder is append-only:
//
// - No struct, enumerator or constant that has been released changes its place, size, number or meaning.
// - A new field goes at the end of Extension, and a new enumerator at the end of its enum.
// - Zero in a new field means what older programs do, since that is what they leave there.
// - Raise `version` with the first addition after a release. If a plan needs an addition, the launcher must refuse to
//   run it with an older program, which would ignore it in silence.
//
// tests/recorder/protocol_test.cpp holds the released layouts.
#pragma once

#include "recorder/protocol/addresses.hpp"
#include "recorder/protocol/code_query.hpp"
#include "recorder/protocol/facts.hpp"
#include "recorder/protocol/guidance.hpp"
#include "recorder/protocol/patch.hpp"
#include "recorder/protocol/record.hpp"
#include "recorder/protocol/segment.hpp"
#include "recorder/protocol/state_graph.hpp"

#include <span>

namespace unravel::protocol {

/// Programs carry it in their marker section.
inline constexpr std::uint32_t version = 5;
/// That of the first release.
inline constexpr std::uint32_t oldest_version = 4;

#define UNRAVEL_MARKER_SECTION ".note.unravel"

struct Marker {
    std::uint32_t name_size = 8;
    std::uint32_t description_size = 4;
    std::uint32_t type = 1;
    std::array<char, 8> name{'u', 'n', 'r', 'a', 'v', 'e', 'l', '\0'};
    std::uint32_t protocol_version = version;
};

/// The environment variable that holds the channel's file descriptor.
inline constexpr const char* channel_variable = "UNRAVEL_CHANNEL";

enum class Mode : std::uint8_t {
    Parallel,        ///< Threads run at once.
    ParallelDelayed, ///< The same, with random delays.
    Exact,           ///< One at a time, by a script that a real run produced. Then as Guided.
    Guided,          ///< By a script as far as it fits, then by a fair default that does not preempt.
    Random,          ///< By a script if there is one, then by a strategy.
    Verify,
    Serial, ///< One at a time with random switches, but in real time.
};

constexpr bool is_parallel(Mode mode) {
    return mode == Mode::Parallel || mode == Mode::ParallelDelayed;
}

/// Time and chance are the machine's own.
constexpr bool is_recording(Mode mode) {
    return is_parallel(mode) || mode == Mode::Serial;
}

struct ScriptedInput {
    std::uint64_t source = 0;
    std::uint64_t value = 0;
};

struct ScriptedThread {
    std::uint32_t parent = 0;
    std::uint32_t ordinal = 0;
    std::int32_t kernel_id = 0;
    Slice<std::uint32_t> choices;
    Slice<ScriptedInput> inputs;
};

struct LockFunction {
    Range code;
    bool unlocks = false;
    std::uint32_t object_size = 0;
};

/// Many runs in one process, with the threads as fibers and the memory put back in between.
struct SnapshotSearch {
    std::uint32_t fibers = 0; ///< The most threads that a run may create. 0 for one run on kernel threads.
    bool safety_only = false;
    bool reduces = true; ///< Steps that no other thread can see are no states of their own.
    std::uint64_t runs = 0;
    std::uint64_t run_stride = 1;
    std::uint64_t max_states = 0;
    std::uint64_t max_memory = 0;
};

/// Where to wait for a debugger: just before a step or its flush, and in any case before the run ends in a failure.
struct Breakpoint {
    bool is_set = false;
    bool at_flush = false;
    std::uint32_t thread = 0; ///< Index into the script's threads.
    std::uint64_t step = 0;
};

/// The runtime fills this in when it stops for a debugger.
struct Stop {
    std::atomic<bool> is_waiting;
    std::atomic<std::uint32_t> may_go_on; ///< The debugger sets it, or else the launcher once that has ended.
    std::uint64_t may_go_on_address;      ///< In the program.
    std::uint64_t thread_pointer;         ///< Of the thread to show.
    std::uint64_t pc;                     ///< The return address of its hook.
};

struct Plan {
    Mode mode = Mode::Parallel;
    bool stop_after_script = false;
    bool names_waits_at_stop = false; ///< If it stops so, each blocked thread gets a last event.
    bool spurious_wakeups = false;
    bool reuses_heap = false;
    bool skips_private = false;
    trace::MemoryModel memory_model = trace::MemoryModel::Sc;
    Strategy strategy = Strategy::Rotate;
    std::int32_t process_id = 0; ///< To show in place of the real one, unless it is 0.
    std::uint64_t seed = 0;
    std::uint64_t run = 0;       ///< With the seed, this decides all that is random.
    std::uint64_t max_steps = 0; ///< Beyond the script, while several threads live. 0 is no limit.
    std::int64_t realtime_start_ns = 0;
    std::int64_t monotonic_start_ns = 0;
    Slice<Segment> segments;
    Slice<ScriptedThread> threads;
    Slice<LockFunction> lock_functions;
    Slice<Amendment> amendments;
    Guidance guidance;
    SnapshotSearch search;
    Breakpoint breakpoint;
    Slice<char> library_folder; ///< Where dlopen looks first, whatever folder the program names.
};

/// Why the runtime gave up on a run.
enum class Limit : std::uint8_t { None, ScriptEnded, Steps, Threads, Memory, BlindWait, OutsideWait, Exec, Unrecorded };

struct Ending {
    std::atomic<bool> claimed; ///< The first thread to end the run sets this, and all others stop.
    std::atomic<bool> written;
    trace::Verdict verdict;
    Limit limit;
    int code;
    std::array<char, 1024> assertion;
};

struct Module {
    std::array<char, 1023> path; ///< Empty for the executable.
    bool instrumented;
};

/// The limit on holding back threads that could run. See runtime/engines/stall_budget.hpp.
struct StallLimit {
    // Part of the plan.
    std::int64_t max_ns;          ///< 0 is no limit.
    std::uint64_t given_segments; ///< So many at the start of the script are followed whatever they take.
    bool waits_busily;
    bool is_in_states; ///< A search of the states keeps to the limit too.
    // Of the run.
    std::atomic<bool> has_mattered;
    std::atomic<bool> was_exceeded;
};

/// All that has been added since version 4. It follows the channel, and the arrays of the plan follow it.
struct Extension {
    // Version 5.
    CodeQuery code_query;
    Slice<KnownCode> known_code;        ///< Sorted by key.
    std::array<char, 512> failed_check; ///< An assertion of the runtime's own, after which the run means nothing.
    RaceSightings races;
    Coverage coverage;
    bool checks_frames; ///< Part of the plan. See runtime/thread/returned_frames.hpp.
    bool screens_races; ///< The same. See runtime/engines/race_screen.hpp.
    StallLimit stall;
    std::atomic<std::uint32_t> execs; ///< The calls of exec that have not returned.
    std::uint64_t stack_limit;        ///< The one that the program was started with, if the runtime has lowered it.
    Facts facts;
    std::atomic<bool> could_be_signalled; ///< The run was called a deadlock although it has a handler for a signal.
    std::atomic<bool> has_blind_spots;    ///< The launcher sets it when the program has loaded code with no hooks.
    std::atomic<bool> was_contested;      ///< See Segment::Until::Contested.
    trace::Verdict verdict_on_snapshot;   ///< How the last run there was about to end.
    ModulePatch patch;                    ///< The answer to a query.
    std::array<char, std::size_t{256} << 10> default_suppressions; ///< What __tsan_default_suppressions returns.
};

struct Channel {
    Plan plan;
    std::int32_t process_id; ///< The real one.
    std::atomic<std::uint32_t> slots_used;
    std::atomic<std::uint32_t> module_count;
    std::atomic<bool> wants_input; ///< The program reads standard input, or may be waiting for it.
    std::atomic<bool> took_signal; ///< A handler ran at a moment that no schedule fixes.
    Ending ending;
    Stop stop;
    SearchStatus search;
    std::array<Module, max_modules> modules; ///< The executable is first.
    std::array<Ring, max_slots> rings;       ///< Only the pages in use take memory.
    StateGraph graph;

    Extension& extension() { return *reinterpret_cast<Extension*>(this + 1); }

    template <class T>
    std::span<const T> view(Slice<T> slice) const {
        return {reinterpret_cast<const T*>(reinterpret_cast<const char*>(this + 1) + slice.offset), slice.count};
    }
};

} // namespace unravel::protocol
