// What the program's threads are made of.
//
// There are two backends. On kernel threads a run is real: it can make any system call, and it is logged. On fibers it
// runs on a snapshot, thousands of times a second, but can do nothing that the snapshot could not undo. Everything that
// differs between the two is a function here, and no code outside backends/ asks which one it has.
#pragma once

#include "proto/operation.hpp"
#include "recorder/protocol/addresses.hpp"
#include "recorder/runtime/base/types.hpp"

#include <pthread.h>
#include <sched.h>

namespace unravel::runtime {

struct Thread;

enum class Children : std::uint8_t { None, Ended, Running };

class Backend {
public:
    /// Call once, with all signals blocked, before there is a thread. Each will begin in `routine`, with its Thread.
    virtual void prepare(void* (*routine)(void*)) = 0;

    // A thread's life.

    /// A slot for the next thread. Ends the run if there is none.
    virtual Thread& take_slot() = 0;
    /// Sets the thread going, as far as its first step. Returns an errno value.
    virtual int start(Thread& thread) = 0;
    /// The new thread calls this in the runtime, before its first step.
    virtual void adopt(Thread& self) = 0;
    /// Returns once nothing runs on the stack of a finished thread any more.
    virtual void reap(Thread& thread) = 0;
    /// As pthread_setname_np.
    virtual int set_name(pthread_t handle, const char* name) = 0;

    // Taking turns, for an engine that runs one thread at a time.

    /// Call once, before the first thread starts.
    virtual void prepare_turns() = 0;
    /// Lets the thread return from `suspend`, now or when it gets there.
    virtual void resume(Thread& thread) = 0;
    virtual void suspend(const Thread& self) = 0;
    /// Returns once a thread that is suspended has noted the signals that have been sent to it.
    virtual void let_signals_reach(const Thread& thread) = 0;
    virtual void await_first_turn(const Thread& self) = 0;
    /// The thread has finished, and has passed on the turn if it had one.
    virtual void leave_for_good(const Thread& self) = 0;
    /// Has the engine's `on_tick` called soon.
    virtual void request_tick() = 0;
    /// The processors that the program was given, if `prepare_turns` has since narrowed them; else null.
    virtual const cpu_set_t* original_affinity() const = 0;

    // The course of a run.

    /// Up to here all runs of the program are the same. On a snapshot this returns once for each run.
    virtual void at_branch_point() = 0;
    /// Returns only if the run is to end in the ordinary way, with its last events and its verdict.
    virtual void before_ending(trace::Verdict verdict) = 0;
    /// Has the next iteration of the thread's spin loop checked for calls of code that we cannot see.
    virtual void probe_cycle(Thread& self) = 0;

    // What lies outside the program's own threads.

    virtual Children child_processes() const = 0;
    /// Also true if there is no way to tell.
    virtual bool may_have_unmanaged_threads() const = 0;
    /// Returns whether it has taken the place of a write to this descriptor.
    virtual bool capture_output(int descriptor, Address bytes, std::size_t size) = 0;

    // Memory.

    /// An arena is going to grow into this range. Returns the end of the part that is mapped now.
    virtual Address reserve(protocol::Range range) = 0;
    /// Whether the address is in the zone for the program's mmap calls, and that stays mapped whatever it does.
    virtual bool keeps_mapped(Address address) const = 0;
    /// The contents of these pages are not needed any more.
    virtual void discard_pages(Address start, std::size_t size) = 0;

protected:
    ~Backend() = default;
};

} // namespace unravel::runtime
