// Every edit starts from the schedule that the best run really took, not the one that was asked for.
#include "replay/search/minimise.hpp"

#include "replay/search/graft.hpp"

#include <algorithm>
#include <utility>

namespace unravel::replay {
namespace {

using Segments = std::vector<Segment>;

/// Changes segments [first, end). Returns false if that changes nothing.
using Edit = bool (*)(Stretches& stretches, std::size_t first, std::size_t end);

bool remove_segments(Stretches& stretches, std::size_t first, std::size_t end) {
    Segments& segments = stretches.script.segments;
    Segments kept;
    for (std::size_t index = 0; index < segments.size(); ++index)
        // Without the segments that create threads, the rest would have nobody to run.
        if (index < first || index >= end || stretches.creates_threads[index])
            kept.push_back(segments[index]);
    return std::exchange(segments, kept).size() != kept.size();
}

bool drop_preemptions(Stretches& stretches, std::size_t first, std::size_t end) {
    bool changed = false;
    for (Segment& segment : std::span(stretches.script.segments).subspan(first, end - first))
        changed = !std::exchange(segment.then_until_wait, true) || changed;
    return changed;
}

/// Has each thread do all its segments in one go, in order of their first or their last appearance.
template <bool by_first>
bool gather(Stretches& stretches, std::size_t first, std::size_t end) {
    const auto range = std::span(stretches.script.segments).subspan(first, end - first);
    std::vector<std::size_t> rank(stretches.script.threads.size(), SIZE_MAX);
    for (std::size_t index = 0; index < range.size(); ++index)
        if (!by_first || rank[range[index].thread] == SIZE_MAX)
            rank[range[index].thread] = index;
    const auto rank_of = [&](const Segment& segment) { return rank[segment.thread]; };
    if (std::ranges::is_sorted(range, {}, rank_of))
        return false;
    std::ranges::stable_sort(range, {}, rank_of);
    return true;
}

/// Joins a segment to its thread's next one, at the place of the earlier or of the later.
template <bool at_earlier>
bool merge(Stretches& stretches, std::size_t first, std::size_t /*end*/) {
    Segments& segments = stretches.script.segments;
    const auto earlier = segments.begin() + static_cast<std::ptrdiff_t>(first);
    const auto later = std::ranges::find(earlier + 1, segments.end(), earlier->thread, &Segment::thread);
    if (later == segments.end())
        return false;
    if (at_earlier)
        std::rotate(earlier + 1, later, later + 1);
    else
        std::rotate(earlier, earlier + 1, later);
    return true;
}

/// Tries the edit on each run of `width` segments.
bool sweep(Prober& prober, Edit edit, std::size_t width) {
    bool improved = false;
    Stretches best = landmark_script(prober.best());
    for (std::size_t first = 0; first < best.script.segments.size() && prober.may_improve();) {
        Stretches trial = best;
        if (edit(trial, first, std::min(first + width, trial.script.segments.size())) &&
            prober.improve_with(std::move(trial.script))) {
            best = landmark_script(prober.best());
            improved = true;
        } else {
            first += width;
        }
    }
    return improved;
}

/// Often the damage is done early, and the rest of the schedule does not matter.
void cut_tail(Prober& prober) {
    const Script whole = prefix_script(prober.best(), prober.best().size());
    for (std::size_t kept = 0; kept < whole.segments.size() && prober.may_improve(); kept = 2 * kept + 1) {
        Script start{
            {whole.segments.begin(), whole.segments.begin() + static_cast<std::ptrdiff_t>(kept)}, whole.threads, kept};
        if (prober.improve_with(std::move(start)))
            return;
    }
}

/// Often a failure in a late round of a loop can happen in the first.
void cut_head(Prober& prober) {
    const Stretches whole = landmark_script(prober.best());
    const std::size_t count = whole.script.segments.size();
    for (std::size_t kept = 2; kept < count && prober.may_improve(); kept += 1 + kept / 4) {
        Stretches end = whole;
        if (remove_segments(end, 0, count - kept) && prober.improve_with(std::move(end.script)))
            return;
    }
}

bool simplify_choices(Prober& prober) {
    bool improved = false;
    for (ThreadId thread = 0; thread < prober.best().threads.size(); ++thread) {
        Script script = landmark_script(prober.best()).script;
        auto& choices = script.threads[thread].choices;
        if (std::ranges::none_of(choices, [](const trace::Choice& choice) { return choice.value != 0; }))
            continue;
        choices.clear();
        improved = prober.improve_with(std::move(script)) || improved;
    }
    for (ThreadId thread = 0; thread < prober.best().threads.size(); ++thread) {
        for (std::size_t index = 0; index < prober.best().threads[thread].choices.size() && prober.may_improve();
             ++index) {
            if (prober.best().threads[thread].choices[index].value == 0)
                continue;
            Script script = landmark_script(prober.best()).script;
            script.threads[thread].choices[index].value = 0;
            improved = prober.improve_with(std::move(script)) || improved;
            if (thread >= prober.best().threads.size())
                break;
        }
    }
    return improved;
}

} // namespace

void minimise(Prober& prober) {
    if (prober.best().size() > Prober::long_run)
        graft_onto_default(prober);
    cut_tail(prober);

    cut_head(prober);
    for (bool improved = true; improved && prober.may_improve();) {
        improved = simplify_choices(prober);
        const auto segment_count = [&] { return landmark_script(prober.best()).script.segments.size(); };
        for (std::size_t width = segment_count(); width > 0 && prober.may_improve();
             width = std::min(width / 2, segment_count()))
            for (const Edit edit :
                 {Edit(remove_segments), Edit(drop_preemptions), Edit(gather<true>), Edit(gather<false>)})
                improved = sweep(prober, edit, width) || improved;
        for (const Edit edit : {Edit(merge<true>), Edit(merge<false>)})
            improved = sweep(prober, edit, 1) || improved;
    }
}

} // namespace unravel::replay
