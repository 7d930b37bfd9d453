// <unravel.h>
#include "recorder/runtime/base/digest.hpp"
#include "recorder/runtime/primitives/sections.hpp"
#include "recorder/runtime/step/entry.hpp"
#include "recorder/runtime/thread/choices.hpp"

#include <cstring>
#include <mutex>
#include <span>

namespace unravel::runtime {
namespace {

template <Kind kind, void (*apply)(Thread&)>
std::uint64_t perform_on_section(Thread& self, Address name, Address pc, std::uint64_t shared, std::uint64_t) {
    settle(self);
    const char* text = name != 0 ? pointer_to<const char>(name) : "";
    const Address key = protocol::make_key(protocol::KeyType::Section, hash_bytes(text, std::strlen(text)));
    if (self.last_named_section != key)
        log_name(self, key, text);
    self.last_named_section = key;
    perform(self, {.kind = kind, .pc = pc, .address = key, .shared = shared != 0, .apply = apply});
    return 0;
}

template <Kind kind, void (*apply)(Thread&)>
void section_step(const char* name, Address pc, bool shared = false) {
    if (is_managed())
        enter_runtime<perform_on_section<kind, apply>>(*current_thread, address_of(name), pc, shared);
}

void region_step(Kind kind, Address pc, void (*apply)(Thread&)) {
    in_runtime([=](Thread& self) {
        perform(
            self,
            {.kind = kind, .pc = pc, .address = protocol::make_key(protocol::KeyType::AtomicRegion), .apply = apply});
    });
}

std::uint64_t choose(Thread& self, std::uint64_t bound, Address pc, std::uint64_t, std::uint64_t) {
    settle(self);
    const auto apply = [](Thread& thread) {
        thread.operation.value = make_choice(thread, static_cast<std::uint32_t>(thread.operation.detail));
    };
    return perform(self, {.kind = Kind::Choose, .pc = pc, .detail = bound, .apply = apply}).value;
}

} // namespace

UNRAVEL_HOOK void unravel_request(const char* section) {
    section_step<Kind::Request, apply_request>(section, UNRAVEL_CALLER);
}

UNRAVEL_HOOK void unravel_enter(const char* section) {
    section_step<Kind::Enter, apply_enter>(section, UNRAVEL_CALLER);
}

UNRAVEL_HOOK void unravel_enter_shared(const char* section) {
    section_step<Kind::Enter, apply_enter>(section, UNRAVEL_CALLER, true);
}

UNRAVEL_HOOK void unravel_leave(const char* section) {
    section_step<Kind::Leave, apply_leave>(section, UNRAVEL_CALLER);
}

UNRAVEL_HOOK int unravel_choose(int count) {
    const auto bound = static_cast<std::uint64_t>(std::max(count, 1));
    if (!is_managed())
        return static_cast<int>(Random(processor::cycle_count()).below(bound));
    return static_cast<int>(enter_runtime<choose>(*current_thread, bound, UNRAVEL_CALLER));
}

UNRAVEL_HOOK void unravel_atomic_begin() {
    region_step(Kind::AtomicBegin, UNRAVEL_CALLER, [](Thread& self) { ++self.atomic_depth; });
}

UNRAVEL_HOOK void unravel_atomic_end() {
    region_step(Kind::AtomicEnd, UNRAVEL_CALLER,
                [](Thread& self) { self.atomic_depth -= std::min(self.atomic_depth, 1U); });
}

} // namespace unravel::runtime
