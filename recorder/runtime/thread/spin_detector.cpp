#include "recorder/runtime/thread/spin_detector.hpp"

#include "recorder/runtime/base/digest.hpp"
#include "recorder/runtime/system/modules.hpp"
#include "recorder/runtime/system/session.hpp"
#include "recorder/runtime/system/signals.hpp"
#include "recorder/runtime/thread/thread.hpp"

#include <span>
#include <utility>

namespace unravel::runtime {
namespace {

constexpr std::uint64_t first_horizon = 4;
/// Hashing this much of the stack is cheap, and nearly always shows that a loop is getting somewhere.
constexpr std::size_t stack_top_size = 1024;
/// A loop with a small count, such as a few tries of a lock, should get through without a switch.
constexpr std::uint64_t rereads_of_flag_per_yield = 8;
/// Loops reread plain variables, such as their bound, for no reason at all.
constexpr std::uint64_t rereads_of_data_per_yield = 1000;
/// A library that polls under a lock shows nothing but the lock. One that works takes its locks often too.
constexpr std::uint64_t relocks_in_library_per_yield = 32;
/// Outside a random search, a loop that gets something done keeps the processor for this many steps, about a
/// millisecond. The default schedule is meant not to preempt, but such a loop may be waiting for another thread too.
constexpr std::uint64_t time_slice_of_working_loop = 5000;

[[gnu::noinline]] std::uint64_t hash_state(const Thread& self, std::size_t most_stack) {
    const processor::Context& context = self.context;
    const std::uint64_t registers = hash_bytes(context.callee_saved.data(), sizeof(context.callee_saved));
    const std::size_t live = self.stack.end - context.stack_pointer;
    return hash_bytes(pointer_to(context.stack_pointer), std::min(live, most_stack), registers + live);
}

/// Whether a loop of such operations can leave everything as it found it.
bool can_be_idle(const Thread& self, bool changed_memory) {
    const Operation& operation = self.operation;
    switch (operation.kind) {
    case Kind::Write:
    case Kind::Rmw:
        // Temporaries on its own stack are part of the state that has to repeat.
        return !changed_memory || (operation.order == Order::Plain && self.stack.contains(operation.address));
    case Kind::Read:
    case Kind::Fence:
    case Kind::Membarrier:
    case Kind::Lock:
    case Kind::Unlock:
    case Kind::Sleep:
    case Kind::Yield:
    case Kind::Request:
    case Kind::Acquire:
    case Kind::Release:
    case Kind::Ignore:
    case Kind::TestCancel:
        return operation.attempt == Attempt::Done || operation.attempt == Attempt::Busy;
    default:
        return operation.attempt == Attempt::Busy && operation.polling == nullptr;
    }
}

} // namespace

void SpinDetector::reset() {
    if (stage_ == Stage::Nothing)
        return;
    stage_ = Stage::Nothing;
    horizon_ = 0;
    iterations_ = 0;
    ends_iteration_ = single_steps_ = false;
    if (std::exchange(purity_, Purity::Unknown) != Purity::Unknown)
        restore_trap_mask();
}

void SpinDetector::set_anchor(const Thread& self) {
    const std::uint64_t horizon = iterations_ > 0 ? first_horizon : std::max(first_horizon, 2 * horizon_);
    reset();
    stage_ = Stage::Anchored;
    horizon_ = horizon;
    since_anchor_ = 0;
    anchor_pc_ = self.operation.pc;
    anchor_address_ = self.operation.address;
    anchor_locks_ = self.held_locks;
}

bool SpinDetector::closes_cycle(const Thread& self) {
    if (self.operation.pc != anchor_pc_ || self.operation.address != anchor_address_ ||
        self.held_locks != anchor_locks_ || !self.stack.contains(self.context.stack_pointer))
        return false;
    const std::uint64_t top = hash_state(self, stack_top_size);
    if (stage_ != Stage::Anchored && top != top_hash_)
        return false;
    const bool top_is_all = self.stack.end - self.context.stack_pointer <= stack_top_size;
    if (stage_ == Stage::AllHashed)
        return top_is_all || hash_state(self, SIZE_MAX) == full_hash_;

    top_hash_ = top;
    if (stage_ == Stage::TopHashed)
        full_hash_ = hash_state(self, SIZE_MAX);
    stage_ = top_is_all || stage_ == Stage::TopHashed ? Stage::AllHashed : Stage::TopHashed;
    since_anchor_ = 0;
    watch_count_ = 0;
    sleeps_ = false;
    return false;
}

void SpinDetector::arrive(Thread& self) {
    update_switch_hint(self);
    ends_iteration_ = false;
    // A parked thread must not hold the lock that it polls under, so the anchor sinks to where it holds fewest.
    if (stage_ == Stage::Nothing || ++since_anchor_ > horizon_ || self.held_locks < anchor_locks_) {
        set_anchor(self);
    } else if (closes_cycle(self)) {
        ends_iteration_ = true;
        ++iterations_;
        horizon_ = std::exchange(since_anchor_, 0);
        for (Watch& watched : std::span(watches_.data(), watch_count_))
            if (watched.on_own_stack)
                watched.digest = digest(watched.address, watched.size);
        if (purity_ == Purity::Probing)
            purity_ = Purity::Pure;
        single_steps_ = false;
        restore_trap_mask();
    }
}

void SpinDetector::observe(Thread& self, bool changed_memory) {
    const Operation& operation = self.operation;
    if (!can_be_idle(self, changed_memory)) {
        ++effects_;
        reset();
        return;
    }
    // The loop passes through a library, so what it waits for may be there too.
    if (!trace::is_access(operation.kind) && is_foreign_code(operation.pc)) {
        found_opaque();
        if (operation.kind == Kind::Lock && operation.attempt == Attempt::Done && operation.size != 0)
            count_repeat(self, sizeof(int));
    }
    sleeps_ = sleeps_ || operation.kind == Kind::Sleep;
    // The first word of every lock and semaphore says whether it is free.
    const bool busy = operation.attempt == Attempt::Busy;
    if ((!busy && !trace::is_access(operation.kind)) || operation.size == 0)
        return;
    const std::uint32_t size = busy ? sizeof(int) : operation.size;
    if (operation.kind != Kind::Write)
        count_repeat(self, size);
    if (operation.source != 0)
        watch(self, operation.source, size);
    watch(self, operation.address, size);
}

void SpinDetector::watch(const Thread& self, Address address, std::uint32_t size) {
    if (stage_ != Stage::AllHashed)
        return;
    const Watch seen{address, size, self.stack.contains(address), digest(address, size)};
    for (const Watch& earlier : std::span(watches_.data(), watch_count_)) {
        if (earlier.address != address || earlier.size != size)
            continue;
        if (!seen.on_own_stack && earlier.digest != seen.digest)
            reset();
        return;
    }
    if (watch_count_ < watches_.size())
        watches_[watch_count_++] = seen;
}

bool SpinDetector::watched_memory_changed() const {
    return std::ranges::any_of(std::span(watches_.data(), watch_count_), [](const Watch& watched) {
        return digest(watched.address, watched.size) != watched.digest;
    });
}

const SpinDetector::Watch* SpinDetector::main_watch() const {
    for (const Watch& watched : std::span(watches_.data(), watch_count_))
        if (!watched.on_own_stack)
            return &watched;
    return nullptr;
}

/// A loop may wait on several flags, a cache line apart, and none must push another out.
SpinDetector::Repeat& SpinDetector::flag_repeat(Address address) {
    const auto known = std::ranges::find(flag_repeats_, address, &Repeat::address);
    return known != flag_repeats_.end() ? *known : flag_repeats_[flags_seen_++ % flag_repeats_.size()];
}

void SpinDetector::count_repeat(const Thread& self, std::uint32_t size) {
    const Operation& operation = self.operation;
    const bool relocks = operation.kind == Kind::Lock && operation.attempt == Attempt::Done;
    const bool is_data = !relocks && operation.order == Order::Plain && operation.attempt == Attempt::Done;
    if (size > sizeof(std::uint64_t) || (is_data && self.stack.contains(operation.address)))
        return;
    Repeat& repeat =
        is_data ? data_repeats_[(operation.address >> 2) % data_repeats_.size()] : flag_repeat(operation.address);
    const std::uint64_t seen = load_scalar(operation.address, size);
    if (repeat.address != operation.address || repeat.digest != seen)
        repeat = {operation.address, seen, 0, effects_};
    const bool has_worked = std::exchange(repeat.effects, effects_) != effects_;
    const std::uint64_t rereads = relocks   ? relocks_in_library_per_yield
                                  : is_data ? rereads_of_data_per_yield
                                            : rereads_of_flag_per_yield;
    if (++repeat.count % rereads != 0 || due_hint_ != SwitchHint::None)
        return;
    if (has_worked && session.plan().mode != protocol::Mode::Random &&
        self.step - slice_start_ < time_slice_of_working_loop)
        return;
    slice_start_ = self.step;
    // Yielding at the same point of a loop every time can starve the others, who may need another phase of it.
    // So after a few rounds the point wanders, and the switch counts as the preemption that it is.
    constexpr std::uint64_t rounds_in_place = 4;
    constexpr std::uint64_t phases = 7;
    const std::uint64_t round = repeat.count / rereads;
    hint_delay_ = static_cast<std::uint32_t>(round <= rounds_in_place ? 0 : round % phases);
    // A loop that got something done since its last read is not waiting, so a switch away from it is a preemption too.
    due_hint_ = hint_delay_ == 0 && !has_worked ? SwitchHint::Yield : SwitchHint::Preempt;
}

void SpinDetector::update_switch_hint(const Thread& self) {
    switch_hint_ = SwitchHint::None;
    // A thread that lets the others run of its own accord begins a new time slice.
    if (const Kind kind = self.operation.kind; kind == Kind::Yield || kind == Kind::Sleep || kind == Kind::Wait)
        slice_start_ = self.step;
    if (due_hint_ == SwitchHint::None)
        return;
    if (hint_delay_ > 0)
        --hint_delay_;
    else if (self.operation.kind != Kind::Unlock)
        switch_hint_ = std::exchange(due_hint_, SwitchHint::None);
}

} // namespace unravel::runtime
