#include "recorder/launcher/ownership.hpp"

#include <algorithm>
#include <span>

namespace unravel::recorder {
namespace {

constexpr std::uint32_t nobody = 0;
constexpr std::uint32_t several = UINT32_MAX;

} // namespace

std::size_t Ownership::cache_slot(std::uint64_t number) {
    return (number + (number >> 24) * 797) % std::tuple_size_v<decltype(cache_)>;
}

void Ownership::prefetch(std::uint64_t address) const {
    if (const Page* page = cache_[cache_slot(address / page_size)].page)
        __builtin_prefetch(&page->shared[address % page_size / 64]);
}

Ownership::Page* Ownership::page_at(std::uint64_t address, bool adds) {
    const std::uint64_t number = address / page_size;
    CachedPage& cached = cache_[cache_slot(number)];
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
    for (std::uint64_t byte = first; byte < first + count; ++byte) {
        Owner& current = (*page.owners)[byte];
        current = current == nobody || current == owner ? owner : several;
        page.shared[byte / 64] |= std::uint64_t{current == several} << byte % 64;
        shared = shared || current == several;
    }
    return shared;
}

[[gnu::noinline]] bool Ownership::touch_as(std::uint64_t address, std::uint32_t size, Owner owner) {
    return any_page(address, size, true, [=](Page& page, std::uint64_t first, std::uint64_t count) {
        return touch_in_page(page, first, count, owner);
    });
}

std::optional<bool> Ownership::is_shared_still(std::uint64_t address, std::uint32_t size, Owner owner) {
    Page* page = size != 0 && address % 64 + size <= 64 ? page_at(address, false) : nullptr;
    if (page == nullptr)
        return std::nullopt;
    const std::uint64_t bytes = UINT64_MAX >> (64 - size) << address % 64;
    const std::size_t word = address % page_size / 64;
    if ((page->shared[word] & bytes) == bytes)
        return true;
    return !page->owners && page->sole_owner == owner && (page->touched[word] & bytes) == bytes ? std::optional(false)
                                                                                                : std::nullopt;
}

bool Ownership::touch(std::uint64_t address, std::uint32_t size, std::uint32_t thread) {
    if (const auto known = is_shared_still(address, size, thread + 1))
        return *known;
    return touch_as(address, size, thread + 1);
}

void Ownership::mark_shared(std::uint64_t address, std::uint32_t size) {
    touch_as(address, size, several);
}

[[gnu::noinline]] bool Ownership::touch_used(std::uint64_t address, std::uint32_t size, std::uint32_t thread) {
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
    return is_shared_still(address, size, several).value_or(false) ||
           any_page(address, size, false, [](const Page& page, std::uint64_t first, std::uint64_t count) {
               return page.owners && std::ranges::count(std::span(*page.owners).subspan(first, count), several) != 0;
           });
}

} // namespace unravel::recorder
