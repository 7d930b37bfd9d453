// One attachment for a bug tracker.
#pragma once

#include "replay/attach/privacy.hpp"
#include "replay/attach/whereabouts.hpp"

namespace unravel::replay {

/// What many trackers take.
inline constexpr std::uint64_t largest_welcome_attachment = 25'000'000;

struct PackOptions {
    trace::Omissions omissions;
    std::optional<Whereabouts> program; ///< To pack it too.
};

struct Packed {
    std::uint64_t size = 0;
    std::vector<std::string> entries;
    std::vector<PrivateMatter> private_matter; ///< What is still inside.
    std::vector<std::string> notes;            ///< What the sender should know.
};

Result<Packed> pack(Trace trace, const PackOptions& options, const std::filesystem::path& path);

} // namespace unravel::replay
