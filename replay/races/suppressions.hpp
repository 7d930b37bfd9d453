// ThreadSanitizer's suppressions.
//
// A line is KIND:PATTERN. `race` matches the function, file or module of any frame in either access's stack or in the
// stack that started its thread, or the name of a static variable. `race_top` looks only at the innermost frames. The
// other kinds are for reports that we do not make.
#pragma once

#include "replay/vocabulary.hpp"

#include <filesystem>
#include <optional>

namespace unravel::replay {

using trace::Suppression;

/// The lines of the files, without comments.
Result<std::vector<Suppression>> read_suppressions(const std::vector<std::string>& paths);

/// Adds those that the rules do not have yet.
void add_suppressions(const std::vector<Suppression>& more, trace::Rules& rules);

/// Those of the program's rules, and then its own.
std::vector<Suppression> suppressions_of(const trace::Program& program);

/// Whether the line is of a kind that can hide a race.
bool is_for_races(const Suppression& suppression);

/// Anywhere in the text, unless ^ or $ ties it to an end. A * stands for anything.
bool matches_pattern(std::string_view pattern, std::string_view text);

/// The trace must outlive it.
class Suppressor {
public:
    static constexpr std::size_t none = SIZE_MAX;

    explicit Suppressor(const Trace& trace);

    /// The first line of `suppressions_of` that hides a race between these two, or `none`.
    std::size_t line_for(EventIndex first, EventIndex second);

private:
    std::size_t first_match(std::string_view kind, const std::vector<std::string>& names) const;
    std::size_t line_for_frame(std::string_view kind, trace::FrameId frame) const;
    std::size_t line_for_stack(trace::FrameId innermost);
    std::size_t line_for_access(EventIndex index);

    const Trace& trace_;
    std::vector<Suppression> lines_;
    std::vector<trace::FrameId> spawns_; ///< By thread.
    // What has been worked out, by frame and by object.
    std::vector<std::optional<std::size_t>> by_stack_;
    std::vector<std::optional<std::size_t>> by_top_;
    std::vector<std::optional<std::size_t>> by_object_;
};

} // namespace unravel::replay
