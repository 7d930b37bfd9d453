#include "heap.hpp"

#include <cstdint>
#include <cstdlib>
#include <malloc.h>
#include <sys/mman.h>
#include <unistd.h>

namespace unravel::cli {

void use_huge_pages_for_heap() {
    constexpr std::uintptr_t huge_page = 2 << 20;
    constexpr int room = 64 << 20;
    ::mallopt(M_MMAP_THRESHOLD, room / 2);
    ::mallopt(M_TOP_PAD, room);
    ::mallopt(M_ARENA_MAX, 1);
    auto* start = static_cast<char*>(::sbrk(0));
    // Makes the heap grow now, by the padding too.
    void* volatile block = std::malloc(huge_page);
    std::free(block);
    start += -reinterpret_cast<std::uintptr_t>(start) % huge_page;
    if (auto* const end = static_cast<char*>(::sbrk(0)); end > start)
        ::madvise(start, static_cast<std::size_t>(end - start), MADV_HUGEPAGE);
}

} // namespace unravel::cli
