// Blocks pass between the entry points of jemalloc, tcmalloc or mimalloc and the standard ones, and between threads.
// With an argument, a reader's block is freed before the reader has been joined.
#include <cassert>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <malloc.h>
#include <new>
#include <string>
#include <thread>

#if defined(TCMALLOC)
#include <gperftools/malloc_extension.h>
#include <gperftools/tcmalloc.h>
#elif defined(MIMALLOC)
#include <mimalloc.h>
#else
#include <jemalloc/jemalloc.h>
#endif

namespace {

bool is_aligned(const void* block, std::size_t alignment) {
    return reinterpret_cast<std::uintptr_t>(block) % alignment == 0;
}

#if defined(TCMALLOC)
void* own_allocate(std::size_t size) {
    return tc_calloc(1, size);
}
void own_free(void* block) {
    tc_free(block);
}
void use_extensions() {
    void* block = tc_realloc(strdup("kept"), 5000);
    assert(std::strcmp(static_cast<char*>(block), "kept") == 0);
    assert(tc_malloc_size(block) >= 5000 && MallocExtension::instance()->GetAllocatedSize(block) >= 5000);
    std::free(block);
    block = tc_valloc(10);
    assert(is_aligned(block, 4096));
    std::free(block);
    MallocExtension::instance()->ReleaseFreeMemory();
}
#elif defined(MIMALLOC)
void* own_allocate(std::size_t size) {
    return mi_zalloc(size);
}
void own_free(void* block) {
    mi_free(block);
}
void use_extensions() {
    void* block = mi_realloc_aligned(strdup("kept"), 5000, 256);
    assert(std::strcmp(static_cast<char*>(block), "kept") == 0 && is_aligned(block, 256));
    assert(mi_usable_size(block) >= 5000 && mi_is_in_heap_region(block));
    std::free(block);
    mi_heap_t* heap = mi_heap_new();
    block = std::realloc(mi_heap_malloc(heap, 10), 100);
    assert(malloc_usable_size(block) >= 100);
    std::free(block);
    block = mi_heap_malloc(heap, 10);
    assert(mi_heap_contains_block(heap, block));
    mi_heap_destroy(heap);
}
#else
void* own_allocate(std::size_t size) {
    return mallocx(size, MALLOCX_ZERO);
}
void own_free(void* block) {
    dallocx(block, 0);
}
void use_extensions() {
    void* block = rallocx(strdup("kept"), 5000, MALLOCX_LG_ALIGN(8) | MALLOCX_ZERO);
    assert(std::strcmp(static_cast<char*>(block), "kept") == 0 && is_aligned(block, 256));
    assert(static_cast<char*>(block)[4999] == 0 && xallocx(block, 5000, 0, 0) >= 5000);
    std::free(block);
    block = std::malloc(100);
    assert(sallocx(block, 0) == nallocx(100, 0));
    sdallocx(block, 100, 0);
    unsigned arena = 0;
    std::size_t size = sizeof(arena);
    const int error = mallctl("arenas.create", &arena, &size, nullptr, 0);
    block = std::realloc(mallocx(10, MALLOCX_ARENA(arena)), 100);
    assert(error == 0 && malloc_usable_size(block) >= 100);
    std::free(block);
}
#endif

[[maybe_unused]] void check_failure_of_new() {
    const volatile std::size_t too_much = SIZE_MAX / 2;
    bool has_thrown = false;
    try {
        ::operator delete(::operator new(too_much));
    } catch (const std::bad_alloc&) {
        has_thrown = true;
    }
    assert(has_thrown && ::operator new(too_much, std::nothrow) == nullptr);
}

} // namespace

int main(int count, char** /*arguments*/) {
    auto* numbers = static_cast<int*>(own_allocate(4 * sizeof(int)));
    auto* text = new std::string(100, 'x');
    std::thread reader([=] {
        const int last = numbers[3]; // the cause
        assert(last == 0);
        use_extensions();
        delete text;
    });
    use_extensions();
    own_free(std::malloc(10));
#if !defined(MIMALLOC) // Its C build aborts.
    check_failure_of_new();
#endif
    if (count == 1)
        reader.join();
    own_free(numbers);
    if (count > 1)
        reader.join();
}
