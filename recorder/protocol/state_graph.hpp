// What a search on snapshots tells the launcher. For 'verify' that is the graph of the program's states.
#pragma once

#include "proto/operation.hpp"

#include <array>
#include <atomic>
#include <type_traits>

namespace unravel::protocol {

/// One bit for each thread number.
using ThreadSet = std::uint32_t;
inline constexpr std::uint32_t max_verified_threads = 32;
inline constexpr std::uint32_t max_fibers = 256;

/// What main loads in a move. It says nothing of other threads.
enum class Polling : std::uint8_t {
    None,
    InVain, ///< Memory that is meant for other threads to write, but none that still runs ever does.
    WhatMayChange,
};

/// What happens along an edge: one store reaches memory, or one thread makes a step that others can see, together
/// with those around it that they cannot.
struct Move {
    std::uint64_t flushed_address = 0; ///< 0 if the thread itself steps.
    std::uint32_t steps = 0;
    ThreadSet overtakes = 0; ///< The threads that wait for the section that it enters.
    std::uint32_t output_start = 0;
    std::uint32_t output_size = 0;
    std::array<std::uint32_t, 4> choices{};
    std::uint8_t choice_count = 0;
    std::uint8_t thread = 0;
    bool spawns = false;
    bool enters = false;
    bool changes_memory = false; ///< Shared memory, the insides of locks included.
    bool works = false;          ///< It is more than a loop that only waits would do.
    bool unfair = false;         ///< A stale load or a spurious wake-up, which cannot go on for ever.
    Polling polling = Polling::None;
};
static_assert(std::has_unique_object_representations_v<Move>);

struct Edge {
    static constexpr std::uint32_t to_exit = UINT32_MAX;
    /// To a failure, or to something that a snapshot cannot undo. The search ends there.
    static constexpr std::uint32_t to_trouble = UINT32_MAX - 1;

    std::uint32_t target = 0;
    std::uint32_t move = 0;
};

struct Node {
    std::uint32_t end_of_edges = 0; ///< Its edges begin where those of the node before end.
    ThreadSet enabled = 0;
    ThreadSet waiting = 0;     ///< They have asked to enter a section.
    ThreadSet main_awaits = 0; ///< Main itself if it is blocked, and also the thread that it joins, if it does.
};

/// Why a search on snapshots has stopped.
enum class Halt : std::uint8_t {
    None,
    Done,
    Failure,
    States,
    Memory,
    Fibers, ///< It needs more than it was given.
    SystemCall,
    Stall,
    OpenWorld, ///< Signal handlers, other processes or foreign threads can act on the program.
    Unsupported,
    Suspect, ///< See runtime/engines/race_screen.hpp.
};

/// The variable that has most often taken a value beyond all earlier ones.
struct Growth {
    std::uint64_t address = 0;
    std::uint32_t records = 0;
    std::uint32_t edge = 0; ///< Of the latest record.
};

struct SearchStatus {
    std::atomic<Halt> halt;
    std::int32_t system_call;
    std::atomic<std::uint64_t> progress; ///< The runs that have ended well, or the states found.

    /// The runtime raises the first when the graph is ready to be read, and waits until the second equals it.
    std::atomic<std::uint32_t> pauses;
    std::atomic<std::uint32_t> resumptions;

    std::uint32_t expanded; ///< The nodes below this have their edges.
    std::uint32_t move_count;
    std::uint32_t output_size;
    std::uint64_t steps_before_start; ///< Main made these alone, before node 0.
    bool took_input;
    bool bounded_model; ///< A store buffer, or an atomic's history, was not allowed to grow.
    std::uint64_t unhooked_store_pc;
    Growth growth;
    std::array<std::uint32_t, max_verified_threads> local_states;
};

/// Two accesses that may be a data race. The launcher runs the program up to them to make sure.
struct RaceSighting {
    std::uint64_t first_pc = 0;
    std::uint64_t second_pc = 0;
    /// These moves from this node make them. One of no steps is none.
    std::uint32_t node = 0;
    std::array<Move, 2> moves{};
};

struct RaceSightings {
    bool is_checked = false; ///< The search looks for races, which that of the first release does not.
    bool is_bounded = false; ///< There were more sightings, or more accesses to keep track of, than there is room for.
    std::uint32_t count = 0;
    std::array<RaceSighting, 512> list;
};

struct RacingPair {
    std::uint64_t pc = 0; ///< 0 if there is none.
    std::uint64_t other_pc = 0;
};

/// What a search of the states has assumed, and what it could not follow.
struct Coverage {
    std::atomic<std::uint64_t> memory; ///< That it takes at present, in bytes.
    RacingPair unseen;                 ///< The first has no hook.
    RacingPair tearing;                ///< The first takes several instructions.
    std::uint64_t unwatched_pc;        ///< The code there makes more accesses with no hook than can be followed.
    bool left_out_orders;
    bool has_twins;
};

/// Nodes are numbered breadth first from 0. Only the pages in use take memory.
struct StateGraph {
    std::array<Node, std::size_t{1} << 27> nodes;
    std::array<Edge, std::size_t{1} << 29> edges;
    std::array<Move, std::size_t{1} << 22> moves;
    std::array<char, std::size_t{1} << 28> output;
};

} // namespace unravel::protocol
