#include "gui/model/lens.hpp"

namespace unravel::gui {

Lens::Lens(Session& session) : session_(session) {
    connect(&session, &Session::started_over, this, [this] {
        pinned_.clear();
        hidden_.clear();
        dependencies_only_ = false;
        selection_ = {};
    });
    connect(&session, &Session::variant_changed, this, &Lens::select);
    connect(&session, &Session::details_changed, this, [this] {
        if (dependencies_only_)
            change();
    });
}

void Lens::set_folds_loops(bool is_on) {
    folds_loops_ = is_on;
    change();
}

void Lens::set_dependencies_only(bool is_on) {
    dependencies_only_ = is_on;
    change();
}

void Lens::toggle_pinned(ThreadId thread) {
    if (std::erase(pinned_, thread) == 0)
        pinned_.push_back(thread);
    Q_EMIT changed();
}

void Lens::pin(std::vector<ThreadId> threads) {
    pinned_ = std::move(threads);
    Q_EMIT changed();
}

void Lens::hide(ThreadId thread) {
    if (lanes_of(*session_.run()).size() > 1)
        hidden_.insert(thread);
    change();
}

void Lens::show_all_lanes() {
    hidden_.clear();
    change();
}

void Lens::select() {
    selection_ = session_.run() != nullptr ? selection_of(*session_.run()) : replay::Selection();
}

void Lens::change() {
    select();
    Q_EMIT changed();
}

replay::Selection Lens::selection_of(const Run& run) const {
    replay::Selection all(run.trace.size(), folds_loops_ ? &run.loops : nullptr);
    const Details* details = dependencies_only_ ? run.details.get() : nullptr;
    if (details == nullptr && hidden_.empty())
        return all;
    return all.filtered([&](EventIndex index) {
        return (details == nullptr || details->dependencies[index]) && !hidden_.contains(run.trace.event(index).thread);
    });
}

std::vector<ThreadId> Lens::lanes_of(const Run& run) const {
    const auto is_shown = [&](ThreadId thread) {
        if (thread >= run.lanes->size() || hidden_.contains(thread))
            return false;
        const auto& events = (*run.lanes)[thread].events;
        return !dependencies_only_ || !run.details ||
               std::ranges::any_of(events, [&](EventIndex index) { return run.details->dependencies[index]; });
    };
    std::vector<ThreadId> lanes;
    std::ranges::copy_if(pinned_, std::back_inserter(lanes), is_shown);
    for (ThreadId thread = 0; thread < run.lanes->size(); ++thread)
        if (!is_pinned(thread) && is_shown(thread))
            lanes.push_back(thread);
    return lanes;
}

} // namespace unravel::gui
