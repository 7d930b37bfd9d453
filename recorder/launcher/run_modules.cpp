#include "recorder/launcher/run_modules.hpp"

#include <cstring>
#include <filesystem>

namespace unravel::recorder {

std::vector<RawModule> modules_of(const protocol::Channel& channel, const trace::Program& program) {
    std::vector<RawModule> modules{{program.path, true}};
    for (std::uint32_t index = 1; index < std::min(channel.module_count.load(), protocol::max_modules); ++index) {
        const auto& [path, instrumented] = channel.modules[index];
        modules.push_back(
            {std::filesystem::path(program.directory) / std::string(path.data(), ::strnlen(path.data(), path.size())),
             instrumented});
    }
    return modules;
}

void offer_patch(const std::vector<RawModule>& modules, std::uint32_t first, trace::MemoryModel model,
                 ForeignCodeCache& foreign, protocol::ModulePatch& offer) {
    std::uint32_t index = first;
    while (index < modules.size() && foreign.patch_for(modules[index], modules, model).jumps.empty())
        ++index;
    offer.module = index;
    if (index >= modules.size())
        return;
    const runtime::processor::Patch& patch = foreign.patch_for(modules[index], modules, model);
    offer.jump_count = static_cast<std::uint32_t>(patch.jumps.size());
    offer.link_count = static_cast<std::uint32_t>(patch.links.size());
    offer.trampolines_size = static_cast<std::uint32_t>(patch.trampolines.size());
    std::ranges::copy(patch.jumps, offer.jumps.begin());
    std::ranges::copy(patch.links, offer.links.begin());
    std::ranges::copy(patch.trampolines, offer.trampolines.begin());
}

} // namespace unravel::recorder
