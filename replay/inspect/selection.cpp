#include "replay/inspect/selection.hpp"

#include <algorithm>

namespace unravel::replay {

Selection::Selection(std::size_t events, const std::vector<Fold>* loops) : events_(events), loops_(loops) {
    EventIndex next = 0;
    if (loops != nullptr)
        for (const Fold& loop : *loops)
            append(std::exchange(next, loop.end()), loop.first + loop.length);
    append(next, events);
}

void Selection::append(EventIndex first, EventIndex end) {
    if (first == end)
        return;
    if (runs_.empty() || runs_.back().event + (size_ - runs_.back().number) != first)
        runs_.push_back({static_cast<ShortIndex>(first), static_cast<ShortIndex>(size_)});
    size_ += end - first;
}

Selection Selection::filtered(const std::function<bool(EventIndex)>& keeps) const {
    Selection kept;
    kept.events_ = events_;
    kept.loops_ = loops_;
    for (std::size_t run = 0; run < runs_.size(); ++run) {
        const std::size_t length = (run + 1 < runs_.size() ? runs_[run + 1].number : size_) - runs_[run].number;
        for (EventIndex index = runs_[run].event; index < runs_[run].event + length; ++index)
            if (keeps(index))
                kept.append(index, index + 1);
    }
    return kept;
}

EventIndex Selection::event(std::size_t number) const {
    if (number >= size_)
        return events_;
    const Run& run = *std::prev(std::ranges::upper_bound(runs_, number, {}, &Run::number));
    return run.event + (number - run.number);
}

std::size_t Selection::count_before(EventIndex index) const {
    const auto after = std::ranges::upper_bound(runs_, index, {}, &Run::event);
    if (after == runs_.begin())
        return 0;
    const Run& run = *std::prev(after);
    return std::min<std::size_t>(run.number + (index - run.event), after == runs_.end() ? size_ : after->number);
}

std::size_t Selection::number_for(EventIndex index) const {
    if (const Fold* loop = loop_at(index))
        index = loop->first + (index - loop->first) % loop->length;
    return std::max<std::size_t>(count_before(index + 1), 1) - 1;
}

const Fold* Selection::loop_at(EventIndex index) const {
    if (loops_ == nullptr)
        return nullptr;
    const auto after = std::ranges::upper_bound(*loops_, index, {}, &Fold::first);
    return after != loops_->begin() && index < std::prev(after)->end() ? &*std::prev(after) : nullptr;
}

} // namespace unravel::replay
