#include "recorder/runtime/search/reach.hpp"

#include "recorder/runtime/backends/fibers.hpp"

namespace unravel::runtime {

namespace {

/// Main's addresses may be anywhere in the snapshot.
protocol::ThreadSet in_reach = 1;

} // namespace

void note_address(Address address, std::uint32_t holder) {
    const std::uint32_t slot = protocol::slot_of(address);
    if (protocol::zone_of(address) == protocol::Zone::Stack && slot != holder && slot < all_fibers().size() &&
        protocol::Range{all_fibers()[slot]->mapped_stack, end_of_saved_stack(*all_fibers()[slot])}.contains(address))
        in_reach |= protocol::ThreadSet{1} << slot;
}

void note_addresses_in(Bytes bytes, std::uint32_t holder) {
    for (std::size_t offset = 0; offset + sizeof(Address) <= bytes.size(); ++offset) {
        Address address = 0;
        std::memcpy(&address, bytes.data() + offset, sizeof(address));
        if (address - protocol::slots_start < protocol::max_verified_threads * protocol::slot_size)
            note_address(address, holder);
    }
}

bool is_stack_in_reach(std::uint32_t slot) {
    return (in_reach >> slot & 1) != 0;
}

} // namespace unravel::runtime
