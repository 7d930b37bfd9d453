#include "recorder/launcher/ownership.hpp"

#include <algorithm>
#include <span>

namespace unravel::recorder {
namespace {

constexpr std::uint32_t nobody = 0;
constexpr std::uint32_t several = UINT32_MAX;

} // namespace

Ownership::Page& Ownership::page_at(std::uint64_t address) {
    const std::uint64_t number = address / page_size;
    CachedPage& cached = cache_[(number ^ number >> 24) % cache_.size()];
    if (cached.number != number)
        cached = {number, &pages_[number]};
    return *cached.page;
}

template <class Visit>
bool Ownership::any_page(std::uint64_t address, std::uint32_t size, Visit visit) {
    bool any = false;
    for (std::uint64_t left = size; left > 0;) {
        const std::uint64_t first = address % page_size;
        const std::uint64_t count = std::min(left, page_size - first);
        any = visit(page_at(address), first, count) || any;
        address += count;
        left -= count;
    }
    return any;
}

bool Ownership::touch_in_page(Page& page, std::uint64_t first, std::uint64_t count, Owner owner) {
    if (!page.owners) {
        if (owner != several && (page.sole_owner == nobody || page.sole_owner == owner)) {
            page.sole_owner = owner;
            for (std::uint64_t byte = first; byte < first + count; ++byte)
                page.touched[byte / 64] |= std::uint64_t{1} << byte % 64;
            return false;
        }
        page.owners = std::make_unique<std::array<Owner, page_size>>();
        for (std::uint64_t byte = 0; byte < page_size; ++byte)
            (*page.owners)[byte] = (page.touched[byte / 64] >> byte % 64 & 1) != 0 ? page.sole_owner : nobody;
    }
    bool shared = false;
    for (Owner& current : std::span(*page.owners).subspan(first, count)) {
        current = current == nobody || current == owner ? owner : several;
        shared = shared || current == several;
    }
    return shared;
}

bool Ownership::touch_as(std::uint64_t address, std::uint32_t size, Owner owner) {
    return any_page(address, size, [=](Page& page, std::uint64_t first, std::uint64_t count) {
        return touch_in_page(page, first, count, owner);
    });
}

bool Ownership::touch(std::uint64_t address, std::uint32_t size, std::uint32_t thread) {
    return touch_as(address, size, thread + 1);
}

void Ownership::mark_shared(std::uint64_t address, std::uint32_t size) {
    touch_as(address, size, several);
}

bool Ownership::is_shared(std::uint64_t address, std::uint32_t size) {
    return any_page(address, size, [](const Page& page, std::uint64_t first, std::uint64_t count) {
        return page.owners && std::ranges::count(std::span(*page.owners).subspan(first, count), several) != 0;
    });
}

} // namespace unravel::recorder
