// The modules that a program has loaded, as it tells of them in the channel.
#pragma once

#include "recorder/protocol/channel.hpp"
#include "recorder/symbols/foreign_code.hpp"

namespace unravel::recorder {

std::vector<RawModule> modules_of(const protocol::Channel& channel, const trace::Program& program);

/// Gives the patch of the first module from this one on that needs any.
void offer_patch(const std::vector<RawModule>& modules, std::uint32_t first, trace::MemoryModel model,
                 ForeignCodeCache& foreign, protocol::ModulePatch& offer);

} // namespace unravel::recorder
