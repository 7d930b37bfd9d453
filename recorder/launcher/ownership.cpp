#include "recorder/launcher/ownership.hpp"

#include <algorithm>
#include <span>

namespace unravel::recorder {
namespace {

constexpr std::uint32_t nobody = 0;
constexpr std::uint32_t several = UINT32_MAX;

} // namespace

Ownership::Page* Ownership::page_at(std::uint64_t address, bool adds) {
    const std::uint64_t number = address / page_size;
    CachedPage& cached = cache_[(number ^ number >> 24) % cache_.size()];
    if (cached.number != number) {
        if (!adds && !pages_.contains(number))
            return nullptr;
        cached = {number, &pages_[number]};
    }
    return cached.page;
}

template <class Visit>
bool Ownership::any_page(std::uint64_t address, std::uint32_t size, bool adds, Visit visit) {
    bool any = false;
    for (std::uint64_t left = size; left > 0;) {
        const std::uint64_t first = address % page_size;
        const std::uint64_t count = std::min(left, page_size - first);
        if (Page* page = page_at(address, adds))
            any = visit(*page, first, count) || any;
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
    return any_page(address, size, true, [=](Page& page, std::uint64_t first, std::uint64_t count) {
        return touch_in_page(page, first, count, owner);
    });
}

bool Ownership::touch(std::uint64_t address, std::uint32_t size, std::uint32_t thread) {
    return touch_as(address, size, thread + 1);
}

void Ownership::mark_shared(std::uint64_t address, std::uint32_t size) {
    touch_as(address, size, several);
}

bool Ownership::touch_used(std::uint64_t address, std::uint32_t size, std::uint32_t thread) {
    return any_page(address, size, false, [=](Page& page, std::uint64_t first, std::uint64_t count) {
        if (!page.owners && page.sole_owner == thread + 1)
            return false;
        bool shared = false;
        for (std::uint64_t byte = first; byte < first + count; ++byte)
            if (page.owners ? (*page.owners)[byte] != nobody : (page.touched[byte / 64] >> byte % 64 & 1) != 0)
                shared = touch_in_page(page, byte, 1, thread + 1) || shared;
        return shared;
    });
}

bool Ownership::is_shared(std::uint64_t address, std::uint32_t size) {
    return any_page(address, size, false, [](const Page& page, std::uint64_t first, std::uint64_t count) {
        return page.owners && std::ranges::count(std::span(*page.owners).subspan(first, count), several) != 0;
    });
}

} // namespace unravel::recorder
