#include "gui/model/session.hpp"

#include "gui/model/experiments.hpp"
#include "gui/model/text.hpp"
#include "proto/writer.hpp"
#include "replay/inspect/text.hpp"

namespace unravel::gui {

namespace {

Result<Variant> variant_from_file(const std::filesystem::path& path) {
    auto opened = replay::open_attachment(path);
    if (!opened)
        return fail(opened);
    Variant variant(std::move(opened->trace), Variant::Origin::File,
                    to_qt(replay::printable(path.filename().string())));
    variant.is_saved = true;
    variant.packed = opened->files;
    return variant;
}

} // namespace

Session::Session() {
    connect(&worker_, &Worker::failed, this, &Session::set_problem);
    connect(&analyst_, &Worker::failed, this, &Session::set_problem);
}

void Session::open(const std::filesystem::path& path) {
    worker_.start(tr("Opening"), [this, path](const auto&) -> Worker::Action {
        auto variant = variant_from_file(path);
        return variant ? [this, path, variant] { start_over(*variant, path); } : report(variant.error());
    });
}

void Session::save(const std::filesystem::path& path) {
    worker_.start(tr("Saving"), [this, path, run = variant()->run](const auto&) -> Worker::Action {
        if (const auto saved = trace::save(run->trace, path); !saved)
            return report(saved.error());
        return [this, path, run] {
            for (Variant& entry : history_)
                entry.is_saved = entry.run == run || (entry.is_saved && path != path_);
            path_ = path;
            set_problem({});
        };
    });
}

void Session::save_all(const std::filesystem::path& folder) {
    worker_.start(
        tr("Saving"), [this, folder, history = history_, stem = path_.stem().string()](const auto&) -> Worker::Action {
            int number = 0;
            for (const Variant& entry : history) {
                std::filesystem::path path;
                for (std::error_code ignored;
                     !entry.is_saved && (path.empty() || std::filesystem::exists(path, ignored));)
                    path = folder / fmt::format("{}-{}.unravel", stem, ++number);
                if (const auto saved = entry.is_saved ? Result<>() : trace::save(entry.run->trace, path); !saved)
                    return report(saved.error());
            }
            return [this] {
                for (Variant& entry : history_)
                    entry.is_saved = true;
                set_problem({});
            };
        });
}

void Session::compare_with(std::size_t entry) {
    if (entry == current_)
        return;
    worker_.start(tr("Comparing"),
                  [this, entry, own = variant()->run, other = history_[entry].run](const auto&) -> Worker::Action {
                      return [this, entry, sides = compared(*own, *other)] { set_comparison(current_, entry, sides); };
                  });
}

void Session::compare_with_file(const std::filesystem::path& path) {
    worker_.start(tr("Comparing"), [this, path, own = variant()->run](const auto&) -> Worker::Action {
        auto other = variant_from_file(path);
        if (!other)
            return report(other.error());
        return [this, other, sides = compared(*own, *other->run)] {
            history_.push_back(*other);
            set_comparison(current_, history_.size() - 1, sides);
        };
    });
}

void Session::set_comparison(std::size_t first, std::size_t second, std::pair<Comparison, Comparison> sides) {
    sides.first.other = second;
    sides.second.other = first;
    for (const std::size_t entry : {first, second})
        if (const auto& earlier = history_[entry].comparison)
            history_[earlier->other].comparison.reset();
    history_[first].comparison = std::move(sides.first);
    history_[second].comparison = std::move(sides.second);
    go_to(first);
}

void Session::start_over(std::optional<Variant> first, const std::filesystem::path& path) {
    // The views may still look at the old runs until they have heard.
    const std::vector<Variant> old = std::exchange(history_, {});
    if (first)
        history_.push_back(std::move(*first));
    path_ = path;
    current_ = 0;
    Q_EMIT started_over();
    go_to(0);
}

void Session::add(std::vector<Variant> variants, std::size_t parent) {
    const std::size_t first = history_.size();
    history_[parent].last_child = first;
    for (Variant& variant : variants) {
        variant.parent = parent;
        variant.packed = history_[parent].packed;
        if (variants.size() == 2)
            variant.twin = variant.comparison->other = history_.size() == first ? first + 1 : first;
        history_.push_back(std::move(variant));
    }
    go_to(first);
}

void Session::go_to(std::size_t entry) {
    worker_.cancel();
    current_ = entry;
    problem_.clear();
    analyse();
    Q_EMIT variant_changed();
    Q_EMIT cursor_changed();
    Q_EMIT status_changed();
}

void Session::analyse() {
    analyst_.cancel();
    if (run() == nullptr || run()->races)
        return;
    analyst_.start(
        tr("Analysing"),
        [this, run = variant()->run, needs_details = !run()->details](const Worker::Link& link) -> Worker::Action {
            if (needs_details)
                link.post([this, run, details = run->work_out_details()] {
                    run->details = details;
                    Q_EMIT details_changed();
                });
            return [this, run, races = run->work_out_races(link.control.interrupt)] {
                run->races = races;
                Q_EMIT details_changed();
            };
        });
}

void Session::undo() {
    if (can_undo()) {
        history_[*variant()->parent].last_child = current_;
        go_to(*variant()->parent);
    }
}

void Session::redo() {
    if (can_redo())
        go_to(*variant()->last_child);
}

void Session::swap() {
    if (const auto& comparison = variant()->comparison)
        go_to(comparison->other);
    else if (variant()->twin)
        go_to(*variant()->twin);
}

void Session::stop_comparing() {
    if (const auto comparison = std::exchange(history_[current_].comparison, std::nullopt)) {
        history_[comparison->other].comparison.reset();
        go_to(current_);
    }
}

const Variant* Session::other() const {
    return variant() != nullptr && variant()->comparison ? &history_[variant()->comparison->other] : nullptr;
}

std::size_t Session::unsaved_count() const {
    return static_cast<std::size_t>(std::ranges::count(history_, false, &Variant::is_saved));
}

void Session::set_cursor(EventIndex index) {
    if (!has_events())
        return;
    index = std::min(index, run()->trace.size() - 1);
    if (std::exchange(history_[current_].cursor, index) != index)
        Q_EMIT cursor_changed();
}

void Session::toggle_mark() {
    if (std::set<EventIndex>& marks = history_[current_].marks; marks.erase(cursor()) == 0)
        marks.insert(cursor());
    Q_EMIT status_changed();
}

void Session::set_problem(const QString& message) {
    problem_ = message;
    Q_EMIT status_changed();
}

Worker::Action Session::report(const Error& error) {
    return [this, message = to_qt(replay::printable_lines(error.message))] { set_problem(message); };
}

} // namespace unravel::gui
