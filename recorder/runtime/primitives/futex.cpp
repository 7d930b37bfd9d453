#include "recorder/runtime/primitives/futex.hpp"

#include "recorder/runtime/primitives/futex_lock.hpp"
#include "recorder/runtime/system/modules.hpp"

#include <sys/syscall.h>

namespace unravel::runtime {
namespace {

// Older headers lack these. The calls have the same numbers on every processor.
constexpr int lock_by_either_clock = 13; // FUTEX_LOCK_PI2
constexpr long futex_waitv_call = 449;
constexpr long futex_wake_call = 454;
constexpr long futex_wait_call = 455;
constexpr long futex_requeue_call = 456;
constexpr std::size_t most_futexes_in_a_wait = 128;

/// The kernel's futex_waitv.
struct ListedFutex {
    std::uint64_t expected;
    std::uint64_t word;
    std::uint32_t flags;
    std::uint32_t reserved;
};

using Answer = std::optional<long>;

Futex futex_at(long word, long flags) {
    return {.word = static_cast<Address>(word), .is_private = (flags & FUTEX_PRIVATE_FLAG) != 0 ? 1U : 0U};
}

/// The kernel refuses a word that is misaligned or null, and so is left to say how.
bool is_modelled(const Futex& futex) {
    return futex.word >= page_size && futex.word % sizeof(std::uint32_t) == 0 &&
           (futex.is_private != 0 || is_process_private(futex.word));
}

/// For the newer calls, whose flags also give the size of the word.
bool is_modelled(const ListedFutex& listed) {
    constexpr std::uint32_t of_32_bits = 2;
    return (listed.flags & ~std::uint32_t{FUTEX_PRIVATE_FLAG}) == of_32_bits && listed.reserved == 0 &&
           listed.expected <= UINT32_MAX && is_modelled(futex_at(static_cast<long>(listed.word), listed.flags));
}

Futex futex_of(const ListedFutex& listed) {
    return futex_at(static_cast<long>(listed.word), listed.flags);
}

const timespec* time_at(long argument) {
    return pointer_to<const timespec>(static_cast<Address>(argument));
}

bool is_acceptable(const Wait& wait) {
    return wait.time == nullptr || (wait.is_valid() && wait.has_usual_clock() && wait.time->tv_sec >= 0);
}

long wait_at(Futex futex, std::uint32_t expected, std::uint32_t bits, const Wait& wait, Address pc,
             bool is_plain = true) {
    if (!is_acceptable(wait) || bits == 0)
        return -EINVAL;
    FutexWaiter waiter{.futexes = {&futex, 1}, .pc = pc, .may_wake_spuriously = is_plain ? 1U : 0U, .bits = bits};
    if (const int error = join_futex(waiter, expected, unless_expected); error != 0)
        return -error;
    return -await_futex(waiter, wait, wait.time != nullptr ? Interruption::Any : Interruption::Unrestarted);
}

Answer wait_at_any(std::span<const ListedFutex> listed, const Wait& wait, Address pc) {
    if (listed.data() == nullptr || listed.empty() || listed.size() > most_futexes_in_a_wait || !is_acceptable(wait))
        return -EINVAL;
    if (!std::ranges::all_of(listed, [](const ListedFutex& one) { return is_modelled(one); }))
        return std::nullopt;
    std::array<Futex, most_futexes_in_a_wait> futexes{};
    std::ranges::transform(listed, futexes.begin(), futex_of);
    FutexWaiter waiter{.futexes = std::span(futexes).first(listed.size()), .pc = pc};
    for (const ListedFutex& next : listed)
        if (const int error = join_futex(waiter, static_cast<std::uint32_t>(next.expected), unless_expected);
            error != 0)
            return waiter.joined != 0 && await_futex(waiter, Wait::not_at_all()) == 0 ? long{waiter.woken_at} : -error;
    const int error = await_futex(waiter, wait, Interruption::Unrestarted);
    return error != 0 ? -error : long{waiter.woken_at};
}

/// The first call wakes one thread even if it is asked for none.
long wake_some(const Futex& futex, int most, std::uint32_t bits, Address pc) {
    return bits == 0 ? -EINVAL : wake_futex({.futex = futex, .most_woken = std::max(most, 1), .bits = bits}, pc);
}

long requeue(const FutexWake& wake, Address pc) {
    return wake.most_woken < 0 || wake.most_moved < 0 ? -EINVAL : wake_futex(wake, pc);
}

/// See FUTEX_WAKE_OP in futex(2) for the fields of `encoded`.
long change_and_wake(const Futex& first, int most_at_first, const Futex& changed, int most_at_changed,
                     std::uint32_t encoded, Address pc) {
    using Change = AtomicCall::Change;
    constexpr std::array changes{Change::Replace, Change::Add, Change::Or, Change::And, Change::Xor};
    const auto signed_field = [&](int shift) { return static_cast<std::int32_t>(encoded << (20 - shift)) >> 20; };
    const std::uint32_t operation = encoded >> 28 & 7;
    if (operation >= changes.size())
        return -ENOSYS;
    const bool shifts = (encoded >> 28 & FUTEX_OP_OPARG_SHIFT) != 0;
    const auto operand = shifts ? 1U << (signed_field(12) & 31) : static_cast<std::uint32_t>(signed_field(12));
    const auto found = static_cast<std::int32_t>(update_futex(
        changed.word, {.operand = operation == FUTEX_OP_ANDN ? ~operand : operand, .change = changes[operation]}, pc));

    const std::int32_t other = signed_field(0);
    const std::array comparisons{found == other, found != other,  (found < other),
                                 found <= other, (found > other), found >= other};
    const std::uint32_t comparison = encoded >> 24 & 15;
    if (comparison >= comparisons.size())
        return -ENOSYS;
    const long woken = wake_some(first, most_at_first, FUTEX_BITSET_MATCH_ANY, pc);
    return woken + (comparisons[comparison] ? wake_some(changed, most_at_changed, FUTEX_BITSET_MATCH_ANY, pc) : 0);
}

Answer on_two_futexes(int operation, const Futex& futex, const std::array<long, 6>& arguments, const Wait& wait,
                      Address pc) {
    const Futex other = futex_at(arguments[4], arguments[1]);
    if (!is_modelled(other))
        return std::nullopt;
    const auto count = static_cast<int>(arguments[2]);
    const auto other_count = static_cast<int>(arguments[3]);
    const auto last = static_cast<std::uint32_t>(arguments[5]);
    switch (operation) {
    case FUTEX_REQUEUE:
        return requeue({.futex = futex, .most_woken = count, .most_moved = other_count, .destination = other}, pc);
    case FUTEX_CMP_REQUEUE:
        return requeue(
            {.futex = futex, .most_woken = count, .most_moved = other_count, .destination = other, .expected = last},
            pc);
    case FUTEX_WAKE_OP:
        return change_and_wake(futex, count, other, other_count, last, pc);
    // A waiter that the kernel would move to the lock's queue is woken instead, and goes there by itself.
    case FUTEX_CMP_REQUEUE_PI:
        if (count != 1 || other_count < 0 || futex == other)
            return -EINVAL;
        return wake_futex({.futex = futex, .most_woken = std::min(other_count, INT32_MAX - 1) + 1, .expected = last},
                          pc);
    default:
        const long result =
            futex == other ? -EINVAL
                           : wait_at(futex, static_cast<std::uint32_t>(count), FUTEX_BITSET_MATCH_ANY, wait, pc, false);
        return result != 0 ? result : -lock_futex(other, wait, pc);
    }
}

Answer classic_call(const std::array<long, 6>& arguments, Address pc) {
    const auto command = static_cast<int>(arguments[1]);
    const Futex futex = futex_at(arguments[0], command);
    if (!is_modelled(futex))
        return std::nullopt;
    const int operation = command & FUTEX_CMD_MASK;
    const bool names_clock = (command & FUTEX_CLOCK_REALTIME) != 0;
    if (names_clock && operation != FUTEX_WAIT_BITSET && operation != FUTEX_WAIT_REQUEUE_PI &&
        operation != lock_by_either_clock)
        return -ENOSYS;
    const auto value = static_cast<std::uint32_t>(arguments[2]);
    const auto bits = static_cast<std::uint32_t>(arguments[5]);
    const Wait until = Wait::until(names_clock || operation == FUTEX_LOCK_PI ? CLOCK_REALTIME : CLOCK_MONOTONIC,
                                   time_at(arguments[3]));
    switch (operation) {
    case FUTEX_WAIT:
        return wait_at(futex, value, FUTEX_BITSET_MATCH_ANY, Wait::at_most(time_at(arguments[3])), pc);
    case FUTEX_WAIT_BITSET:
        return wait_at(futex, value, bits, until, pc);
    case FUTEX_WAKE:
        return wake_some(futex, static_cast<int>(value), FUTEX_BITSET_MATCH_ANY, pc);
    case FUTEX_WAKE_BITSET:
        return wake_some(futex, static_cast<int>(value), bits, pc);
    case FUTEX_LOCK_PI:
    case lock_by_either_clock:
        return is_acceptable(until) ? -lock_futex(futex, until, pc) : -EINVAL;
    case FUTEX_TRYLOCK_PI:
        return -lock_futex(futex, Wait::not_at_all(), pc);
    case FUTEX_UNLOCK_PI:
        return -unlock_futex(futex, pc);
    case FUTEX_REQUEUE:
    case FUTEX_CMP_REQUEUE:
    case FUTEX_WAKE_OP:
    case FUTEX_WAIT_REQUEUE_PI:
    case FUTEX_CMP_REQUEUE_PI:
        return on_two_futexes(operation, futex, arguments, until, pc);
    default:
        return -ENOSYS;
    }
}

/// futex_wait and futex_wake, which both have the word first and the flags fourth.
Answer masked_call(bool waits, const std::array<long, 6>& arguments, Address pc) {
    const ListedFutex listed{waits ? static_cast<std::uint64_t>(arguments[1]) : 0,
                             static_cast<std::uint64_t>(arguments[0]), static_cast<std::uint32_t>(arguments[3]), 0};
    const auto mask = static_cast<std::uint64_t>(arguments[waits ? 2 : 1]);
    if (!is_modelled(listed) || mask > UINT32_MAX)
        return std::nullopt;
    const auto bits = static_cast<std::uint32_t>(mask);
    if (waits)
        return wait_at(futex_of(listed), static_cast<std::uint32_t>(listed.expected), bits,
                       Wait::until(static_cast<clockid_t>(arguments[5]), time_at(arguments[4])), pc);
    const auto most = static_cast<int>(arguments[2]);
    return most == 0 && bits != 0 ? 0 : wake_some(futex_of(listed), most, bits, pc);
}

} // namespace

std::optional<long> futex_call(long number, const std::array<long, 6>& arguments, Address pc) {
    if (!is_managed())
        return std::nullopt;
    const auto* listed = pointer_to<const ListedFutex>(static_cast<Address>(arguments[0]));
    switch (number) {
    case SYS_futex:
        return classic_call(arguments, pc);
    case futex_wait_call:
    case futex_wake_call:
        return masked_call(number == futex_wait_call, arguments, pc);
    case futex_waitv_call:
        if (static_cast<unsigned>(arguments[2]) != 0)
            return -EINVAL;
        return wait_at_any({listed, static_cast<unsigned>(arguments[1])},
                           Wait::until(static_cast<clockid_t>(arguments[4]), time_at(arguments[3])), pc);
    case futex_requeue_call:
        if (listed == nullptr || static_cast<unsigned>(arguments[1]) != 0 || !is_modelled(listed[0]) ||
            !is_modelled(listed[1]))
            return std::nullopt;
        return requeue({.futex = futex_of(listed[0]),
                        .most_woken = static_cast<int>(arguments[2]),
                        .most_moved = static_cast<int>(arguments[3]),
                        .destination = futex_of(listed[1]),
                        .expected = static_cast<std::uint32_t>(listed[0].expected)},
                       pc);
    default:
        return std::nullopt;
    }
}

} // namespace unravel::runtime
