// Says of a trial run whether it shows the failure that is being explained.
#pragma once

#include "replay/vocabulary.hpp"

namespace unravel::replay {

struct Ruling {
    enum class Result : std::uint8_t {
        Fails,
        Passes,  ///< It ends well, or gets past this failure and then meets another or a limit.
        Neither, ///< It ends some other way before that can be told.
    };

    Result result = Result::Neither;
    EventIndex end = 0; ///< Of a run that passes: only the events before this are known to be harmless.
};

class Referee {
public:
    explicit Referee(Trace failure);

    /// For a loop whose every round can fail, so that no run passes: from now on it is enough to fail in a later round.
    void accept_delays() { accepts_delays_ = true; }

    Ruling judge(const Trace& run) const;

private:
    /// The last thing that a thread did on its way to the failure, where it could still have gone either way.
    struct Checkpoint {
        ThreadId thread = 0;
        EventIndex event = 0;
        std::uint64_t visit = 0; ///< How often the thread had then been on that line.
    };

    void add_checkpoint(EventIndex index);
    std::optional<EventIndex> find_checkpoint(const Checkpoint& checkpoint, const Trace& run) const;
    bool gets_past(const Checkpoint& checkpoint, const Trace& run) const;
    Ruling judge_repeat(const Trace& run) const;

    Trace failure_;
    std::vector<Checkpoint> checkpoints_;
    bool accepts_delays_ = false;
};

/// The thread whose last step ended the run. None for a deadlock.
std::optional<ThreadId> failing_thread(const Trace& trace);

} // namespace unravel::replay
