#include "recorder/runtime/ordering/private_memory.hpp"

#include "recorder/runtime/memory/freed_memory.hpp"
#include "recorder/runtime/ordering/runner.hpp"
#include "recorder/runtime/system/modules.hpp"
#include "recorder/runtime/system/session.hpp"

#include <bit>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <utility>

namespace unravel::runtime {

namespace {

using Tag = std::uint16_t;
constexpr Tag owner_bits = 0x1fff; ///< The slot, plus 1.
constexpr Tag in_stretches = 0x2000;
constexpr Tag was_in_stretches = 0x4000;
constexpr Tag shared_line = 0x8000;

constexpr std::uint64_t steps_between_windows = 1 << 18;

Tag owner_tag_of(const Thread& thread) {
    return static_cast<Tag>(thread.slot + 1);
}

Address stretch_key(Tag tag) {
    return protocol::make_key(protocol::KeyType::Stretch, tag & owner_bits);
}

template <class Visit>
void for_each_line(Address start, std::size_t size, Visit visit) {
    for (Address line = start / shadow::line_size * shadow::line_size; line < start + size; line += shadow::line_size)
        visit(line);
}

template <class Visit>
void for_each_line(const Operation& operation, Visit visit) {
    for_each_line(operation.address,
                  operation.kind == Kind::Free ? std::min(operation.size, trace::max_value_size) : operation.size,
                  visit);
    if (operation.source != 0)
        for_each_line(operation.source, operation.size, visit);
}

/// The spin detector sees nothing of a stretch, so now and then there is a window without any. Their lengths go as
/// the marks on a ruler, so that a long cycle shows in the end while most windows stay short.
bool is_in_window(std::uint64_t step) {
    constexpr int longest = 10;
    return step % steps_between_windows < std::uint64_t{64}
                                              << std::min(std::countr_zero(step / steps_between_windows), longest);
}

bool holds_freed_memory(Address address) {
    const Address line = address / shadow::line_size * shadow::line_size;
    for (Address granule = line; granule < line + shadow::line_size; granule += sizeof(BlockHeader))
        if (is_freed(granule))
            return true;
    return false;
}

} // namespace

bool map_shadow() {
    constexpr std::size_t size = shadow::lines * sizeof(Tag);
    if (!map_at(shadow::start, size))
        return false;
    for (const int advice : {MADV_DONTDUMP, MADV_DONTFORK, MADV_NOHUGEPAGE})
        raw_syscall(SYS_madvise, shadow::start, size, advice);
    return true;
}

bool needs_no_claim(const Thread& self, Address address) {
    const Tag tag = shadow::of(address).load(std::memory_order_relaxed);
    return tag == shared_line || (tag & owner_bits) == owner_tag_of(self);
}

bool claim_lines(const Thread& self, StripeSet& stripes) {
    Tag last_rival = 0;
    for_each_line(self.operation, [&](Address line) {
        std::atomic<Tag>& cell = shadow::of(line);
        for (Tag tag = cell.load(std::memory_order_relaxed);
             tag != shared_line && (tag & owner_bits) != owner_tag_of(self);) {
            if ((tag & was_in_stretches) != 0) {
                if (std::exchange(last_rival, tag) != tag)
                    stripes.add(stretch_key(tag), 1);
                return;
            }
            if (cell.compare_exchange_weak(tag, tag == 0 ? owner_tag_of(self) : shared_line))
                return;
        }
    });
    return last_rival != 0;
}

void take_over_lines(Thread& self) {
    // A group of records has to fit in the log.
    int records_left = 1024;
    for_each_line(self.operation, [&](Address line) {
        const Tag tag = shadow::of(line).load();
        if ((tag & was_in_stretches) == 0 || (tag & owner_bits) == owner_tag_of(self))
            return;
        shadow::of(line) = shared_line;
        if (records_left-- <= 0)
            return;
        Record& record = self.log.add(RecordType::Takeover);
        record.address = stable_address(line);
        record.value = shadow::line_size;
        record.detail = (tag & owner_bits) - 1U;
    });
}

bool begin_stretch(Thread& self, Address address, std::size_t size) {
    std::atomic<Tag>& cell = shadow::of(address);
    Tag tag = cell.load(std::memory_order_relaxed);
    const Tag wanted = owner_tag_of(self) | in_stretches | was_in_stretches;
    if ((tag & owner_bits) != owner_tag_of(self) || address % shadow::line_size + size > shadow::line_size ||
        size > 2 * sizeof(std::uint64_t) || is_in_window(self.step) || self.spin.iterations() > 0 ||
        self.cancels_at_once || self.atomic_depth > 0 || self.misuse.address != 0 || session.ended())
        return false;
    if (tag != wanted && (holds_freed_memory(address) || !cell.compare_exchange_strong(tag, wanted)))
        return false;
    StripeSet& stripes = runner_of(self).stripes;
    stripes.clear();
    stripes.add(stretch_key(wanted), 1);
    stripes.lock();
    if (cell.load() != wanted) {
        stripes.unlock();
        return false;
    }
    self.stretch = {.until = (self.step / steps_between_windows + 1) * steps_between_windows,
                    .is_wanted = &stripe_of(stretch_key(wanted)).wanted,
                    .tag = wanted};
    self.operation.kind = Kind::Ignore;
    self.unsettled.store(true, std::memory_order_relaxed);
    return true;
}

[[gnu::noinline]] void end_stretch(Thread& thread) {
    thread.stretch.until = thread.stretch.write_pc = 0;
    thread.spin.reset();
    thread.log.add(RecordType::Stretch).step = thread.step;
    StripeSet& stripes = runner_of(thread).stripes;
    stripes.take_tickets(thread.log);
    thread.log.publish();
    stripes.unlock();
}

void keep_out_of_stretches(Address start, std::size_t size) {
    for_each_line(start, size, [](Address line) {
        if ((shadow::of(line).load(std::memory_order_relaxed) & in_stretches) != 0)
            shadow::of(line) &= static_cast<Tag>(~in_stretches);
    });
}

} // namespace unravel::runtime
