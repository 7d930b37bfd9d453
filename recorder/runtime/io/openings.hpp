// What the program has open. Only steps on the descriptors' key may use this.
#pragma once

#include "recorder/runtime/io/descriptors.hpp"
#include "recorder/runtime/outside/facts.hpp"

namespace unravel::runtime {

struct Thread;

/// What the kernel calls an open file description. Descriptors that were duplicated share one.
struct Opening {
    enum class Role : std::uint8_t { Plain, Standard, Counter, Epoll, Signals, Listener };

    std::string_view name; ///< For questions, and so the same in every schedule.
    std::string_view path; ///< Absolute, if it was opened by one.
    Nature nature = Nature::Invalid;
    Role role = Role::Plain;
    std::uint32_t descriptors = 0;
    std::uint32_t channel = 0;         ///< For an eventfd, since the kernel gives them all one inode.
    std::uint32_t children_before = 0; ///< A process that was started since may have inherited it.
    Opening* peer = nullptr;           ///< The other end of a pipe or socket pair, while that is open.
    /// All that passes through it comes from outside or goes there. In a sealed run the kernel's object is a stand-in.
    bool is_outside = false;
    bool writes_file = false;
    bool holds_lock = false; ///< One of flock, or one of fcntl that belongs to the opening.

    // A socket.
    int family = 0;
    int type = 0;
    std::size_t endpoint = 0;      ///< From 1. See sockets.cpp.
    std::uint64_t own_pending = 0; ///< Connections or datagrams that the program's own sockets have sent it.

    // See arrivals.hpp.
    std::uint64_t receives = 0;
    std::uint64_t sends = 0;
    std::size_t facts_used = 0;
    std::size_t bytes_used = 0; ///< Of the next fact.
    Arrival arrival;            ///< Of the next receive, so far.
    bool is_noticed = false;
    bool has_replied = false;
    bool has_ended = false;
};

/// Call once, before the program's own code runs.
void note_inherited_descriptors();

/// Null if the descriptor is not open. One that came by no hook is noted now.
Opening* opening_of(int descriptor);

/// Notes a new descriptor, and returns the number that the program is to have for it. That is the recorded one in a
/// replay, even if the C library had a file open for itself just then. An error passes through.
long add_opening(Thread& self, long descriptor, std::string_view name, std::string_view path = {});
long add_duplicate(Thread& self, long descriptor, int original);
/// The same for a number that the program has chosen, or that it is not to see.
void add_fixed_duplicate(int descriptor, int original);
/// Call just before the descriptor is closed.
void remove_descriptor(int descriptor);

/// As "pipe 2 of the main thread". It counts what the thread has named so far.
ShortText name_for_new(const Thread& self, std::string_view kind);
void rename_opening(Opening& opening, std::string_view name);
/// A folder has been renamed, and what is open in it goes along.
void move_open_paths(std::string_view from, std::string_view to);
void set_outside(Opening& opening, bool is_outside);
/// A descriptor for a sealed run that takes the place of one that leads outside.
long open_stand_in(Nature nature, int flags);

/// The highest that the program has had.
int highest_descriptor();

} // namespace unravel::runtime
