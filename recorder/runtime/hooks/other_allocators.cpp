// The entry points of jemalloc, tcmalloc and mimalloc, which a patch has led here (see symbols/allocators.hpp).
//
// They work on the run's heap, so a block has the same address, name and checks whichever function it came from, and
// any function can free it. What only that allocator can do, such as a heap or an arena of the program's own, is left
// to it, and so are the blocks that come of that.
#include "recorder/runtime/primitives/heap.hpp"
#include "recorder/runtime/processor/stand_ins.hpp"
#include "recorder/runtime/step/entry.hpp"

#include <bit>
#include <cstring>

namespace unravel::runtime {
namespace {

using protocol::AllocatorCall;
using Action = AllocatorCall::Action;
using Argument = AllocatorCall::Argument;

struct Request {
    void* block = nullptr;
    std::size_t size = 1;
    std::size_t alignment = 0;
    void** result = nullptr;
    bool zeroes = false;
    bool is_special = false; ///< It asks for what our heap does not have, or is malformed.

    void take(Argument meaning, std::uint64_t value) {
        // See MALLOCX_LG_ALIGN, MALLOCX_ZERO and MALLOCX_ARENA in jemalloc(3).
        constexpr unsigned alignment_bits = 0x3f;
        constexpr unsigned zero_bit = 0x40;
        constexpr unsigned arena_shift = 20;
        const auto flags = static_cast<unsigned>(value);
        switch (meaning) {
        case Argument::Block:
            block = pointer_to(value);
            break;
        case Argument::Size:
        case Argument::Count:
            if (__builtin_mul_overflow(size, value, &size))
                size = SIZE_MAX;
            break;
        case Argument::Alignment:
            alignment = value;
            is_special = is_special || !std::has_single_bit(value);
            break;
        case Argument::Offset:
            is_special = is_special || value != 0;
            break;
        case Argument::JemallocFlags:
            alignment = std::size_t{1} << (flags & alignment_bits);
            zeroes = (flags & zero_bit) != 0;
            is_special = is_special || flags >> arena_shift != 0;
            break;
        case Argument::Result:
            result = pointer_to<void*>(value);
            break;
        case Argument::Heap:
            is_special = true;
            break;
        case Argument::Other:
            break;
        }
    }
};

void* resize(const Request& request, bool frees_anyway, Address pc) {
    const std::size_t old_size = size_of_block(request.block);
    void* const block = reallocate(request.block, std::max<std::size_t>(request.size, 1), request.alignment, pc);
    if (block == nullptr && frees_anyway)
        deallocate(request.block, pc);
    if (block != nullptr && request.zeroes && size_of_block(block) > old_size)
        std::memset(static_cast<char*>(block) + old_size, 0, size_of_block(block) - old_size);
    return block;
}

/// Nothing if the allocator itself is to answer. It also knows best how to fail, as by throwing.
std::optional<std::uint64_t> answer(Action action, const Request& request, Address pc) {
    if (is_foreign_block(request.block) || (request.block == nullptr && request.is_special))
        return std::nullopt;
    switch (action) {
    case Action::Allocate: {
        // All that the block can hold is the program's to use, and must be clear too.
        const std::size_t size = request.zeroes ? size_for_request(request.size) : request.size;
        void* const block = allocate(request.size, request.alignment, request.zeroes, pc);
        if (block == nullptr)
            return std::nullopt;
        if (const std::size_t usable = std::min(size, size_of_block(block)); usable > request.size)
            std::memset(static_cast<char*>(block) + request.size, 0, usable - request.size);
        if (request.result != nullptr)
            *request.result = block;
        return request.result != nullptr ? 0 : address_of(block);
    }
    case Action::Reallocate:
    case Action::ReallocateOrFree:
        return address_of(resize(request, action == Action::ReallocateOrFree, pc));
    case Action::Resize:
    case Action::SizeOfBlock:
        return size_of_block(request.block);
    case Action::Expand:
        return request.size <= size_of_block(request.block) ? address_of(request.block) : 0;
    case Action::Free:
        deallocate(request.block, pc);
        return 0;
    case Action::SizeForRequest:
        return request.alignment <= alignof(std::max_align_t) ? size_for_request(request.size) : request.size;
    case Action::Owns:
        return protocol::zone_of(address_of(request.block)) == protocol::Zone::Heap ? std::optional(1) : std::nullopt;
    }
    return std::nullopt;
}

} // namespace

std::uint64_t processor::on_allocator_call(std::uint64_t a, std::uint64_t b, std::uint64_t c, std::uint64_t d,
                                           std::uint64_t e, const AllocatorCall* call) {
    const std::array values{a, b, c, d, e};
    Request request{.zeroes = call->zeroes};
    for (std::size_t index = 0; index < values.size(); ++index)
        request.take(call->arguments[index], values[index]);
    if (const std::optional<std::uint64_t> result = answer(call->action, request, UNRAVEL_CALLER))
        return *result;
    settle_now();
    return original_of(call)(a, b, c, d, e);
}

} // namespace unravel::runtime
