// <unravel.h>
#include "recorder/runtime/core/choices.hpp"
#include "recorder/runtime/core/ending.hpp"
#include "recorder/runtime/core/entry.hpp"
#include "recorder/runtime/core/memory.hpp"

#include <cstring>
#include <mutex>
#include <span>

namespace unravel::runtime {
namespace {

/// Who is inside which section.
class Visits {
public:
    /// Returns a thread that this entry must not meet, if one is inside.
    std::uint32_t enter(Address section, std::uint32_t thread, bool shared) {
        const std::lock_guard guard(lock_);
        for (const Visit& visit : std::span(visits_, count_))
            if (visit.section == section && visit.thread != thread && !(visit.shared && shared))
                return visit.thread;
        if (count_ == capacity_) {
            capacity_ = 2 * capacity_ + 16;
            visits_ = static_cast<Visit*>(__libc_realloc(visits_, capacity_ * sizeof(Visit)));
            if (visits_ == nullptr)
                give_up(protocol::Limit::Memory);
        }
        visits_[count_++] = {section, thread, shared};
        return trace::no_thread;
    }

    void leave(Address section, std::uint32_t thread) {
        const std::lock_guard guard(lock_);
        for (std::size_t index = count_; index-- > 0;) {
            if (visits_[index].section == section && visits_[index].thread == thread) {
                std::copy(visits_ + index + 1, visits_ + count_, visits_ + index);
                --count_;
                return;
            }
        }
    }

private:
    struct Visit {
        Address section;
        std::uint32_t thread;
        bool shared;
    };

    SpinLock lock_;
    Visit* visits_ = nullptr;
    std::size_t count_ = 0;
    std::size_t capacity_ = 0;
};

constinit Visits visits;

void apply_enter(Thread& self) {
    Operation& entry = self.operation;
    entry.detail = visits.enter(entry.address, self.number, entry.shared);
    if (entry.detail == trace::no_thread)
        return;
    claim_ending(trace::Verdict::MutualExclusion);
    end_with_operation(self);
}

void apply_leave(Thread& self) {
    visits.leave(self.operation.address, self.number);
}

void section_step(Kind kind, const char* name, Address pc, void (*apply)(Thread&), bool shared = false) {
    in_runtime([=](Thread& self) {
        const char* text = name != nullptr ? name : "";
        const Address key = protocol::make_key(protocol::KeyType::Section, hash_bytes(text, std::strlen(text)));
        if (self.last_named_section != key)
            log_name(self, key, text);
        self.last_named_section = key;
        perform(self, {.kind = kind, .pc = pc, .address = key, .shared = shared, .apply = apply});
    });
}

void region_step(Kind kind, Address pc, void (*apply)(Thread&)) {
    in_runtime([=](Thread& self) {
        perform(
            self,
            {.kind = kind, .pc = pc, .address = protocol::make_key(protocol::KeyType::AtomicRegion), .apply = apply});
    });
}

void apply_choose(Thread& self) {
    const auto bound = static_cast<std::uint32_t>(self.operation.detail);
    self.operation.value = make_choice(self, bound, static_cast<std::uint32_t>(self.random.below(bound)));
}

} // namespace

UNRAVEL_HOOK void unravel_request(const char* section) {
    section_step(Kind::Request, section, UNRAVEL_CALLER, nullptr);
}

UNRAVEL_HOOK void unravel_enter(const char* section) {
    section_step(Kind::Enter, section, UNRAVEL_CALLER, apply_enter);
}

UNRAVEL_HOOK void unravel_enter_shared(const char* section) {
    section_step(Kind::Enter, section, UNRAVEL_CALLER, apply_enter, true);
}

UNRAVEL_HOOK void unravel_leave(const char* section) {
    section_step(Kind::Leave, section, UNRAVEL_CALLER, apply_leave);
}

UNRAVEL_HOOK int unravel_choose(int count) {
    const auto bound = static_cast<std::uint64_t>(std::max(count, 1));
    if (!is_managed())
        return static_cast<int>(Random(__builtin_ia32_rdtsc()).below(bound));
    return static_cast<int>(
        submit({.kind = Kind::Choose, .pc = UNRAVEL_CALLER, .detail = bound, .apply = apply_choose}).value);
}

UNRAVEL_HOOK void unravel_atomic_begin() {
    region_step(Kind::AtomicBegin, UNRAVEL_CALLER, [](Thread& self) { ++self.atomic_depth; });
}

UNRAVEL_HOOK void unravel_atomic_end() {
    region_step(Kind::AtomicEnd, UNRAVEL_CALLER,
                [](Thread& self) { self.atomic_depth -= std::min(self.atomic_depth, 1U); });
}

} // namespace unravel::runtime
