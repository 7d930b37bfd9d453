#include "replay/inspect/loops.hpp"

namespace unravel::replay {

namespace {

constexpr std::size_t longest_loop = 8;

bool is_repeat(const Event& a, const Event& b) {
    return a.site == b.site && a.thread == b.thread && a.address == b.address && a.value == b.value &&
           a.detail == b.detail;
}

Fold fold_at(const Trace& trace, EventIndex first) {
    const ThreadId thread = trace.event(first).thread;
    const auto& cycle = trace.outcome.cycle;
    const EventIndex limit = cycle && first < cycle->start ? cycle->start : trace.size();
    for (std::size_t length = 1;
         length <= longest_loop && first + length < trace.size() && trace.event(first + length).thread == thread;
         ++length) {
        EventIndex end = first + length;
        while (end < limit && is_repeat(trace.event(end), trace.event(end - length)))
            ++end;
        if (end - first >= 2 * length)
            return {first, length, (end - first) / length};
    }
    return {first, 1, 1};
}

} // namespace

std::vector<Fold> find_loops(const Trace& trace) {
    std::vector<Fold> loops;
    for (EventIndex next = 0; next < trace.size();) {
        const Fold fold = fold_at(trace, next);
        if (fold.repeats > 1)
            loops.push_back(fold);
        next = fold.end();
    }
    return loops;
}

std::vector<Fold> fold_loops(const Trace& trace) {
    std::vector<Fold> folds;
    for (EventIndex next = 0; next < trace.size(); next = folds.back().end())
        folds.push_back(fold_at(trace, next));
    return folds;
}

} // namespace unravel::replay
