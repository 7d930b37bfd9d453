// 'unravel record', with the checks that take further runs. Those are sealed, so they have no effects.
#pragma once

#include "recorder/launcher/record.hpp"
#include "replay/schedule/replay.hpp"

namespace unravel::replay {

struct CheckedRecording : recorder::Recording {
    /// Unset unless a replay was tried and gave an answer.
    std::optional<bool> has_replayed;
    /// Sentences on how it was recorded, and on what could not be checked.
    std::vector<std::string> remarks;
};

/// Replays a failure, and a run that may not be exact. It tests the possible races of a short run. Unless the options
/// ask for a parallel one, a run that passes and does not replay is recorded again, one thread at a time.
Result<CheckedRecording> record_and_check(Launcher& launcher, recorder::RecordOptions options,
                                          const std::filesystem::path& path, const Control& control);

} // namespace unravel::replay
