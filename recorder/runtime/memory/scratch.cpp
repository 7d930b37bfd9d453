#include "recorder/runtime/memory/scratch.hpp"

#include "recorder/runtime/system/session.hpp"

namespace unravel::runtime {

void* reserve_scratch(std::size_t size) {
    static Address next = protocol::scratch_range.start;
    const Address start = next;
    next += round_up(size, page_size);
    if (!map_at(start, next - start))
        halt_for_lack_of_address_space();
    return pointer_to(start);
}

} // namespace unravel::runtime
