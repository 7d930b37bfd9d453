#include "recorder/runtime/system/patches.hpp"

#include "recorder/runtime/processor/stand_ins.hpp"
#include "recorder/runtime/system/kernel.hpp"

#include <algorithm>
#include <cstring>
#include <span>
#include <sys/mman.h>
#include <sys/syscall.h>

namespace unravel::runtime {
namespace {

/// Returns 0 if there is no room within the reach of a jump.
Address map_near(protocol::Range module, std::size_t size) {
    const Address start = module.start / page_size * page_size;
    for (Address gap = Address{1} << 20; gap + size + (module.end - start) < processor::reach_of_jump; gap *= 2)
        for (const Address place : {start - gap - size, round_up(module.end, page_size) + gap})
            if (map_at(place, size))
                return place;
    return 0;
}

bool protect(Address start, Address end, int permissions) {
    const Address first_page = start / page_size * page_size;
    return raw_syscall(SYS_mprotect, static_cast<long>(first_page), static_cast<long>(end - first_page), permissions) ==
           0;
}

} // namespace

void apply_patch(const protocol::ModulePatch& patch, Address bias, protocol::Range module) {
    const std::span jumps(patch.jumps.data(), patch.jump_count);
    const auto fits = [&](const protocol::Jump& jump) {
        return module.contains(bias + jump.from) &&
               std::memcmp(pointer_to(bias + jump.from), jump.replaced.data(), jump.size()) == 0;
    };
    if (jumps.empty() || !std::ranges::all_of(jumps, fits))
        return;
    const Address trampolines = map_near(module, round_up(patch.trampolines_size, page_size));
    if (trampolines == 0)
        return;
    std::memcpy(pointer_to(trampolines), patch.trampolines.data(), patch.trampolines_size);
    processor::link_trampolines(trampolines, std::span(patch.links.data(), patch.link_count), bias);

    const auto [first, last] = std::ranges::minmax(jumps, {}, &protocol::Jump::from);
    const Address start = bias + first.from;
    const Address end = bias + last.from + last.size();
    if (!protect(trampolines, trampolines + patch.trampolines_size, PROT_READ | PROT_EXEC) ||
        !protect(start, end, PROT_READ | PROT_WRITE | PROT_EXEC))
        return;
    for (const protocol::Jump& jump : jumps)
        processor::write_jump(bias + jump.from, (jump.is_short ? bias : trampolines) + jump.to, jump.is_short);
    protect(start, end, PROT_READ | PROT_EXEC);
}

} // namespace unravel::runtime
