// <unravel.h>
#include "recorder/runtime/core/choices.hpp"
#include "recorder/runtime/core/entry.hpp"
#include "recorder/runtime/core/memory.hpp"
#include "recorder/runtime/hooks/sections.hpp"

#include <cstring>
#include <mutex>
#include <span>

namespace unravel::runtime {
namespace {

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
