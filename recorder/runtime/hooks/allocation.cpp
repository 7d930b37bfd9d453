// malloc and its kin. Without unravel they go on to the allocator that the program is linked with.
#include "recorder/runtime/primitives/heap.hpp"
#include "recorder/runtime/step/entry.hpp"

#include <bit>
#include <cerrno>
#include <malloc.h>

namespace unravel::runtime {
namespace {

bool is_attached() {
    return session.channel != nullptr;
}

bool is_for_heap(const void* block) {
    return is_attached() && !is_foreign_block(block);
}

void* allocate_aligned(std::size_t size, std::size_t alignment, Address pc) {
    return is_attached() ? allocate(size, alignment, false, pc) : UNRAVEL_REAL(memalign)(alignment, size);
}

} // namespace

UNRAVEL_HOOK void* malloc(std::size_t size) noexcept {
    return is_attached() ? allocate(size, 0, false, UNRAVEL_CALLER) : UNRAVEL_REAL(malloc)(size);
}

UNRAVEL_HOOK void* calloc(std::size_t count, std::size_t size) noexcept {
    if (!is_attached())
        return UNRAVEL_REAL(calloc)(count, size);
    std::size_t total = 0;
    return allocate(__builtin_mul_overflow(count, size, &total) ? SIZE_MAX : total, 0, true, UNRAVEL_CALLER);
}

UNRAVEL_HOOK void free(void* block) noexcept {
    is_for_heap(block) ? deallocate(block, UNRAVEL_CALLER) : UNRAVEL_REAL(free)(block);
}

UNRAVEL_HOOK void* realloc(void* block, std::size_t size) noexcept {
    if (!is_for_heap(block))
        return UNRAVEL_REAL(realloc)(block, size);
    if (block == nullptr || size != 0)
        return reallocate(block, size, 0, UNRAVEL_CALLER);
    deallocate(block, UNRAVEL_CALLER);
    return nullptr;
}

UNRAVEL_HOOK void* memalign(std::size_t alignment, std::size_t size) noexcept {
    return allocate_aligned(size, alignment, UNRAVEL_CALLER);
}

UNRAVEL_HOOK void* aligned_alloc(std::size_t alignment, std::size_t size) noexcept {
    return allocate_aligned(size, alignment, UNRAVEL_CALLER);
}

UNRAVEL_HOOK void* valloc(std::size_t size) noexcept {
    return allocate_aligned(size, page_size, UNRAVEL_CALLER);
}

UNRAVEL_HOOK void* pvalloc(std::size_t size) noexcept {
    return allocate_aligned(std::max(size, round_up(size, page_size)), page_size, UNRAVEL_CALLER);
}

UNRAVEL_HOOK int posix_memalign(void** result, std::size_t alignment, std::size_t size) noexcept {
    if (!std::has_single_bit(alignment) || alignment < sizeof(void*))
        return EINVAL;
    void* block = allocate_aligned(size, alignment, UNRAVEL_CALLER);
    if (block == nullptr)
        return ENOMEM;
    *result = block;
    return 0;
}

UNRAVEL_HOOK std::size_t malloc_usable_size(void* block) noexcept {
    return is_for_heap(block) ? size_of_block(block) : UNRAVEL_REAL(malloc_usable_size)(block);
}

} // namespace unravel::runtime
