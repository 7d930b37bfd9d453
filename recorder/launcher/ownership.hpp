#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <unordered_map>

namespace unravel::recorder {

/// Which bytes more than one thread has touched.
class Ownership {
public:
    /// Returns whether any of the bytes is shared now.
    bool touch(std::uint64_t address, std::uint32_t size, std::uint32_t thread);
    /// The same for only those bytes that have been touched before, as freeing a block does.
    bool touch_used(std::uint64_t address, std::uint32_t size, std::uint32_t thread);
    void mark_shared(std::uint64_t address, std::uint32_t size);
    bool is_shared(std::uint64_t address, std::uint32_t size);

    void prefetch(std::uint64_t address) const;

private:
    static std::size_t cache_slot(std::uint64_t number);

    using Owner = std::uint32_t;
    static constexpr std::uint64_t page_size = 1024;

    /// Most pages have one owner at most, and then a bit for each byte is enough.
    struct Page {
        Owner sole_owner = 0;
        std::array<std::uint64_t, page_size / 64> touched{};
        std::array<std::uint64_t, page_size / 64> shared{};
        std::unique_ptr<std::array<Owner, page_size>> owners;
    };

    struct CachedPage {
        std::uint64_t number = UINT64_MAX;
        Page* page = nullptr;
    };

    /// Null for a page that nobody has touched, unless it `adds` one.
    Page* page_at(std::uint64_t address, bool adds);
    static bool touch_in_page(Page& page, std::uint64_t first, std::uint64_t count, Owner owner);
    template <class Visit>
    bool any_page(std::uint64_t address, std::uint32_t size, bool adds, Visit visit);
    /// The usual case of a few bytes that are all shared, or all one thread's, already. Nothing in any other.
    std::optional<bool> is_shared_still(std::uint64_t address, std::uint32_t size, Owner owner);
    bool touch_as(std::uint64_t address, std::uint32_t size, Owner owner);

    std::unordered_map<std::uint64_t, Page> pages_;
    std::array<CachedPage, 2048> cache_;
};

} // namespace unravel::recorder
