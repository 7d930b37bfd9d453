// A page is kept as the cache lines in which it differs from the snapshot, and memory as the list of its pages.
#include "recorder/runtime/search/memory_states.hpp"

#include "recorder/runtime/backends/pages.hpp"
#include "recorder/runtime/base/digest.hpp"
#include "recorder/runtime/search/interner.hpp"
#include "recorder/runtime/search/reach.hpp"
#include "recorder/runtime/system/modules.hpp"

#include <algorithm>
#include <bit>
#include <utility>

namespace unravel::runtime {
namespace {

constexpr std::size_t line_size = page_size / 64;
/// Comparing a page costs a hundredth of a write fault, so one that stays the same for long is protected again.
constexpr std::uint32_t saves_between_sweeps = 4096;

struct Copy {
    std::uint32_t content = 0; ///< 0 is as in the snapshot.
    bool has_changed = false;  ///< Since the last sweep.
};

constinit Interner contents;
constinit Interner memories;
constinit ByteWriter writer;
Copy* copies = nullptr;
char* copied_bytes = nullptr; ///< What each page held at the last save or load.
std::uint32_t known_pages = 0;
std::uint32_t current = 0;
std::uint32_t saves = 0;

char* copy_of(std::uint32_t page) {
    return copied_bytes + page * page_size;
}

void note_new_pages() {
    for (; known_pages < written_pages().size(); ++known_pages)
        std::memcpy(copy_of(known_pages), written_pages()[known_pages].original, page_size);
}

std::uint64_t lines_of(std::uint32_t content) {
    std::uint64_t lines = 0;
    std::memcpy(&lines, contents.at(content).data(), sizeof(lines));
    return lines;
}

bool differs(const char* one, const char* other) {
    using Line [[gnu::vector_size(16), gnu::may_alias]] = std::uint64_t;
    const auto* left = reinterpret_cast<const Line*>(one);
    const auto* right = reinterpret_cast<const Line*>(other);
    const Line difference = (left[0] ^ right[0]) | (left[1] ^ right[1]) | (left[2] ^ right[2]) | (left[3] ^ right[3]);
    return (difference[0] | difference[1]) != 0;
}

void save_page(std::uint32_t index, const Page& page) {
    std::uint64_t lines = 0;
    for (std::size_t line = 0; line < page_size / line_size; ++line)
        lines |= std::uint64_t{differs(page.bytes() + line * line_size, page.original + line * line_size)} << line;
    writer.clear();
    writer.put(lines);
    for (std::uint64_t left = lines | lines_of(copies[index].content); left != 0; left &= left - 1) {
        const std::size_t offset = std::countr_zero(left) * line_size;
        std::memcpy(copy_of(index) + offset, page.bytes() + offset, line_size);
        if ((lines >> std::countr_zero(left) & 1) != 0)
            writer.append(page.bytes() + offset, line_size);
    }
    const auto [content, is_new] = contents.intern(writer.bytes());
    // The C library's record of a thread points into that thread's stack.
    if (is_new)
        note_addresses_in(writer.bytes(), protocol::zone_of(page.address) == protocol::Zone::Stack
                                              ? protocol::slot_of(page.address)
                                              : trace::no_thread);
    copies[index] = {content, true};
}

void load_page(std::uint32_t index, const Page& page, std::uint32_t content) {
    const std::uint64_t lines = lines_of(content);
    const char* next = contents.at(content).data() + sizeof(lines);
    for (std::uint64_t left = lines | lines_of(copies[index].content); left != 0; left &= left - 1) {
        const std::size_t offset = std::countr_zero(left) * line_size;
        const char* source =
            (lines >> std::countr_zero(left) & 1) != 0 ? std::exchange(next, next + line_size) : page.original + offset;
        std::memcpy(page.bytes() + offset, source, line_size);
        std::memcpy(copy_of(index) + offset, source, line_size);
    }
    copies[index] = {content, true};
}

bool is_of_library(const Page& page) {
    return protocol::zone_of(page.address) == protocol::Zone::Outside && !is_instrumented(page.address);
}

void sweep() {
    for (std::uint32_t index = 0; index < known_pages; ++index)
        if (Page& page = written_pages()[index]; !std::exchange(copies[index].has_changed, false) && page.is_writable)
            set_writable(page, false);
}

} // namespace

void start_memory_states() {
    copies = reserve_array<Copy>(max_pages);
    copied_bytes = reserve_array<char>(max_pages * page_size);
    contents.clear();
    memories.clear();
    writer.clear();
    memories.intern(writer.bytes());
    writer.put(std::uint64_t{0});
    contents.intern(writer.bytes());
}

SavedMemory save_memory() {
    note_new_pages();
    bool changed = false;
    bool changed_library = false;
    const std::span pages = written_pages();
    for (std::uint32_t index = 0; index < known_pages; ++index) {
        if (pages[index].is_writable && std::memcmp(pages[index].bytes(), copy_of(index), page_size) != 0) {
            save_page(index, pages[index]);
            changed = true;
            changed_library = changed_library || is_of_library(pages[index]);
        }
    }
    if (++saves % saves_between_sweeps == 0)
        sweep();
    if (!changed)
        return {current};
    writer.clear();
    for (std::uint32_t index = 0; index < known_pages; ++index)
        if (copies[index].content != 0)
            writer.put(index, copies[index].content);
    return {current = memories.intern(writer.bytes()).id, changed_library};
}

void load_memory(std::uint32_t id) {
    if (std::exchange(current, id) == id)
        return;
    const Bytes list = memories.at(id);
    const auto* next = reinterpret_cast<const std::uint32_t*>(list.data());
    const auto* const end = next + list.size() / sizeof(*next);
    for (std::uint32_t index = 0; index < known_pages; ++index) {
        const std::uint32_t content = next != end && next[0] == index ? std::exchange(next, next + 2)[1] : 0;
        if (content != copies[index].content)
            load_page(index, written_pages()[index], content);
    }
    UNRAVEL_CHECK(next == end);
}

std::uint64_t digest_of_libraries() {
    std::uint64_t sum = 0;
    for (const Page& page : written_pages())
        if (is_of_library(page) && std::memcmp(page.bytes(), page.original, page_size) != 0)
            sum += hash_bytes(page.bytes(), page_size, page.address);
    return sum;
}

std::size_t size_of_memory_states() {
    return contents.memory() + memories.memory() + std::size_t{2} * known_pages * page_size;
}

} // namespace unravel::runtime
