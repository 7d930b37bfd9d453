#include "recorder/runtime/ordering/stripes.hpp"

#include <algorithm>

namespace unravel::runtime {
namespace {

constexpr int line_bits = 6;

std::array<Stripe, protocol::stripe_count> stripes;

std::uint16_t index_of_line(Address line) {
    // The high bits keep equal offsets in different threads' slots apart.
    return static_cast<std::uint16_t>((line ^ line >> 13 ^ (line >> 28) * 0x9e5) % protocol::stripe_count);
}

void back_off(std::uint32_t tries) {
    constexpr std::uint32_t busy_tries = 200;
    constexpr std::uint32_t yielding_tries = 400;
    if (tries < busy_tries)
        processor::relax();
    else if (tries < yielding_tries)
        yield_processor();
    else
        sleep_for(50 * microsecond);
}

[[gnu::noinline]] void wait_and_acquire(Stripe& stripe) {
    // A thread in a spin loop would take the stripe straight back, and starve the one that can end the loop.
    constexpr int head_start = 16;
    for (int waited = 0; waited < head_start && stripe.wanted.load(std::memory_order_relaxed); ++waited)
        processor::relax();
    for (std::uint32_t tries = 0;
         stripe.held.load(std::memory_order_relaxed) || stripe.held.exchange(true, std::memory_order_acquire);
         ++tries) {
        if (!stripe.wanted.load(std::memory_order_relaxed))
            stripe.wanted.store(true, std::memory_order_relaxed);
        back_off(tries);
    }
    stripe.wanted.store(false, std::memory_order_relaxed);
}

void acquire(Stripe& stripe) {
    if (stripe.wanted.load(std::memory_order_relaxed) || stripe.held.exchange(true, std::memory_order_acquire))
        wait_and_acquire(stripe);
}

} // namespace

Stripe& stripe_of(Address address) {
    return stripes[index_of_line(address >> line_bits)];
}

template <class Visit>
void StripeSet::for_each(Visit visit) const {
    const std::uint32_t count = covers_all() ? protocol::stripe_count : count_;
    for (std::uint32_t position = 0; position < count; ++position)
        visit(covers_all() ? position : indices_[position]);
}

void StripeSet::add(Address address, std::size_t size) {
    const Address last = (address + std::max<std::size_t>(size, 1) - 1) >> line_bits;
    for (Address line = address >> line_bits; line <= last && !covers_all(); ++line, ++count_)
        if (count_ < capacity)
            indices_[count_] = index_of_line(line);
}

void StripeSet::lock() {
    UNRAVEL_CHECK(!locked_);
    if (count_ > 1 && !covers_all()) {
        // One order for all threads rules out deadlock.
        auto* const end = indices_.begin() + count_;
        std::sort(indices_.begin(), end);
        count_ = static_cast<std::uint32_t>(std::unique(indices_.begin(), end) - indices_.begin());
    }
    for_each([](std::uint32_t index) { acquire(stripes[index]); });
    locked_ = true;
}

void StripeSet::unlock() {
    UNRAVEL_CHECK(locked_);
    locked_ = false;
    for_each([](std::uint32_t index) { stripes[index].held.store(false, std::memory_order_release); });
}

void StripeSet::lock_only(Address address) {
    UNRAVEL_CHECK(!locked_);
    count_ = 1;
    indices_[0] = index_of_line(address >> line_bits);
    acquire(stripes[indices_[0]]);
    locked_ = true;
}

void StripeSet::publish_and_unlock_only(Log& log) {
    UNRAVEL_CHECK(locked_ && count_ == 1);
    Stripe& stripe = stripes[indices_[0]];
    log.add_ticket(indices_[0], stripe.next_ticket++);
    log.publish();
    locked_ = false;
    stripe.held.store(false, std::memory_order_release);
}

bool StripeSet::is_wanted() const {
    bool wanted = false;
    for_each([&](std::uint32_t index) { wanted = wanted || stripes[index].wanted.load(std::memory_order_relaxed); });
    return wanted;
}

void StripeSet::take_tickets(Log& log) const {
    for_each([&](std::uint32_t index) { log.add_ticket(index, stripes[index].next_ticket++); });
}

} // namespace unravel::runtime
