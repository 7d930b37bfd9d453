// The kernel changes the word and the queue at once, and here those are separate steps. So a waiter joins the queue
// before it sets FUTEX_WAITERS, and an owner clears that bit before it looks at the queue. One of them sees the other.
#include "recorder/runtime/primitives/futex_lock.hpp"

#include "recorder/runtime/base/digest.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

namespace unravel::runtime {
namespace {

std::uint32_t id_of(const Thread& thread) {
    return static_cast<std::uint32_t>(thread.shown_id);
}

bool swap_word(const Futex& futex, std::uint32_t expected, std::uint32_t desired, Address pc) {
    return update_futex(futex.word, {.operand = desired, .expected = expected, .change = AtomicCall::Change::Swap},
                        pc) == expected;
}

/// Takes the lock if it is free, and else sets `flag` in it. Returns the owner that it found, or 0.
std::uint32_t take_or_flag(const Futex& futex, std::uint32_t flag, Address pc) {
    for (;;) {
        const std::uint32_t found = update_futex(futex.word, {}, pc);
        const std::uint32_t owner = found & FUTEX_TID_MASK;
        const std::uint32_t next = owner == 0 ? (found & FUTEX_OWNER_DIED) | id_of(*current_thread) : found | flag;
        if (next == found || swap_word(futex, found, next, pc))
            return owner;
    }
}

/// Follows the chain of owners, as the kernel does.
int unless_owner_can_unlock(const Thread& self) {
    Address word = self.operation.address;
    for (std::size_t links = 0; links < all_threads().size(); ++links) {
        const auto id = static_cast<std::uint32_t>(load_scalar(word, sizeof(std::uint32_t))) & FUTEX_TID_MASK;
        const auto owner = std::ranges::find_if(
            all_threads(), [&](const Thread* thread) { return thread->is_running() && id_of(*thread) == id; });
        if (id == 0 || owner == all_threads().end())
            return id != 0 && links == 0 ? ESRCH : 0;
        if (*owner == &self)
            return EDEADLK;
        const FutexWaiter* waiter = (*owner)->queued_on != 0 ? (*owner)->futex_waiter : nullptr;
        if (waiter == nullptr || waiter->claimant != 0 || waiter->futexes.front().is_lock == 0)
            break;
        word = waiter->first_word;
    }
    return 0;
}

} // namespace

int lock_futex(Futex futex, const Wait& wait, Address pc) {
    futex.is_lock = 1;
    const std::uint32_t owner = take_or_flag(futex, 0, pc);
    if (owner == 0 || owner == id_of(*current_thread))
        return owner == 0 ? 0 : EDEADLK;
    if (wait.blocking == Blocking::Tries)
        return EAGAIN;
    FutexWaiter waiter{.futexes = {&futex, 1}, .pc = pc};
    if (const int error = join_futex(waiter, owner, unless_owner_can_unlock); error != 0)
        return error;
    if (take_or_flag(futex, FUTEX_WAITERS, pc) != 0)
        return await_futex(waiter, wait);
    await_futex(waiter, Wait::not_at_all());
    return 0;
}

int unlock_futex(Futex futex, Address pc) {
    futex.is_lock = 1;
    const std::uint32_t own = id_of(*current_thread);
    for (;;) {
        const std::uint32_t found = update_futex(futex.word, {}, pc);
        if ((found & FUTEX_TID_MASK) != own)
            return EPERM;
        if (found != own && !swap_word(futex, found, own, pc))
            continue;
        if (const Thread* heir = claim_waiter(futex, pc)) {
            update_futex(futex.word, {.operand = id_of(*heir) | FUTEX_WAITERS, .change = AtomicCall::Change::Replace},
                         pc);
            wake_claimed(futex, pc);
            return 0;
        }
        if (swap_word(futex, own, 0, pc))
            return 0;
    }
}

} // namespace unravel::runtime
