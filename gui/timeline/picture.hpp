#pragma once

#include "gui/timeline/comparison_view.hpp"

namespace unravel::gui {

/// Saves what the timeline shows, and the compared run if there is one. A name that ends in ".svg" gives SVG, and any
/// other PNG.
Result<> save_picture(const TimelineView& timeline, const ComparisonView& comparison,
                      const std::filesystem::path& path);

} // namespace unravel::gui
