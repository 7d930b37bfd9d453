// The memory model of C++20, run one operation at a time. Citations are of the working draft N4861, by clause and
// paragraph.
//
// The standard judges a whole execution after the fact. A model that runs has to tell, at each load, which stores are
// still allowed. So each atomic keeps its stores in modification order, and each thread has a "view": for each atomic,
// the latest store that it is known to be past. A load or a store chooses a place at or after its view. A release
// attaches the thread's view to the store, and an acquire joins that into its own. c11_history.hpp has the data.
//
// It departs from the standard in three ways, none of which adds an execution that the standard forbids:
//
// - A load sees only a store that has already been made. That rules out values from thin air ([atomics.order]/8), and
//   load buffering with them.
// - A consume is an acquire.
// - Plain accesses read and write memory, which holds each atomic's last store in modification order. That is right for
//   any program without a data race ([intro.races]/13 and 21).
//
// In one way it allows more, because x86 does. Coherence does not order a seq_cst load after other seq_cst operations,
// as in RC11 (Lahav and others, "Repairing sequential consistency in C/C++11", PLDI 2017).
#pragma once

#include "recorder/runtime/thread/thread.hpp"

namespace unravel::runtime::c11 {

/// Does the thread's operation, whatever its kind.
void apply(Thread& self);
/// The rest of that for an access of inline assembly, once the program has made it.
void complete(Thread& self);

} // namespace unravel::runtime::c11
