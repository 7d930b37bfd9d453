// Shared memory in the two places where hardly any is: a thread's stack, and the C library's own variables.
//
// Both are written with no hook all the time, so the checks for unseen accesses and for frames that have returned look
// only at the parts that are known to be exposed. When more is, the search starts again.
#pragma once

#include "recorder/runtime/search/sharing.hpp"

#include <span>

namespace unravel::runtime {

/// The thread in `slot` uses this word for the first time.
void note_new_user(Address word, std::uint32_t slot, bool is_first_of_all);

struct ExposedStack {
    protocol::Range range{UINT64_MAX, 0}; ///< Around all that other threads use of it.
    ThreadSet visitors = 0;
    ThreadSet stranded = 0; ///< The visitors that can still run when some of that range goes out of use.
};
const ExposedStack& exposed_stack(std::uint32_t slot);

/// The thread's stack has gone out of use up to `end`. Returns whether another thread may yet use that part.
bool note_return(const Thread& thread, Address end);
/// The owner of the stack that the address is on, if that one ever leaves this thread stranded.
ThreadSet ender_of_frame(const Thread& thread, Address address);

/// The pages of the C library that have something that a hook was called for, such as the result of gmtime.
std::span<const Address> exposed_library_pages();

/// Changes when a thread's unseen accesses may touch exposed memory that they did not before. That takes effect with
/// the next `renew_exposure`.
std::uint32_t exposure_version(std::uint32_t slot);
void renew_exposure();

} // namespace unravel::runtime
