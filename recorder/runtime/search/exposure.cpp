#include "recorder/runtime/search/exposure.hpp"

#include "recorder/runtime/backends/fibers.hpp"
#include "recorder/runtime/system/modules.hpp"

namespace unravel::runtime {
namespace {

constinit std::array<ExposedStack, protocol::max_verified_threads> stacks;
/// The C library has fewer pages than this.
std::array<Address, 1024> library_pages;
std::size_t library_page_count = 0;
std::array<std::uint32_t, protocol::max_verified_threads> versions;
ThreadSet outdated = 0;

void expose_library_word(Address word) {
    const Address page = word / page_size * page_size;
    if (std::ranges::count(exposed_library_pages(), page) == 0 && library_page_count < library_pages.size())
        library_pages[library_page_count++] = page;
    outdated = ~ThreadSet{0};
    break_reliance();
}

} // namespace

void note_new_user(Address word, std::uint32_t slot, bool is_first_of_all) {
    const protocol::Zone zone = protocol::zone_of(word);
    if (zone == protocol::Zone::Outside && is_first_of_all && is_c_library(word))
        expose_library_word(word);
    const std::uint32_t owner = protocol::slot_of(word);
    if (zone != protocol::Zone::Stack || owner == slot || owner >= all_fibers().size() ||
        !all_fibers()[owner]->stack.contains(word))
        return;
    ExposedStack& stack = stacks[owner];
    stack.range = {std::min(stack.range.start, word), std::max(stack.range.end, word + 1)};
    stack.visitors |= only(slot);
    outdated |= only(owner);
    break_reliance();
}

const ExposedStack& exposed_stack(std::uint32_t slot) {
    return stacks[slot];
}

bool note_return(const Thread& thread, Address end) {
    ExposedStack& stack = stacks[thread.slot];
    const ThreadSet stranded = end > stack.range.start ? stack.visitors & peers_of(thread) : 0;
    if ((stranded & ~stack.stranded) != 0)
        break_reliance();
    stack.stranded |= stranded;
    return stranded != 0;
}

ThreadSet ender_of_frame(const Thread& thread, Address address) {
    const std::uint32_t owner = protocol::slot_of(address);
    return protocol::zone_of(address) == protocol::Zone::Stack && owner < stacks.size() &&
                   (stacks[owner].stranded & only(thread.slot)) != 0
               ? only(owner)
               : 0;
}

std::span<const Address> exposed_library_pages() {
    return std::span(library_pages).first(library_page_count);
}

std::uint32_t exposure_version(std::uint32_t slot) {
    return versions[slot];
}

void renew_exposure() {
    static std::uint32_t latest = 0;
    for (std::uint32_t slot = 0; slot < versions.size(); ++slot)
        versions[slot] = (outdated & only(slot)) != 0 ? ++latest : versions[slot];
    outdated = 0;
}

} // namespace unravel::runtime
