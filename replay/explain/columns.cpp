#include "replay/explain/columns.hpp"

#include "replay/inspect/describe.hpp"
#include "replay/inspect/loops.hpp"
#include "replay/inspect/text.hpp"
#include "replay/inspect/value.hpp"

#include <algorithm>
#include <map>
#include <set>
#include <utility>

namespace unravel::replay {
namespace {

constexpr std::size_t rows_shown_whole = 40;
constexpr std::size_t rows_at_end = 12;
constexpr std::size_t rows_around = 3;
/// How far to look past bookkeeping for a row to show.
constexpr std::size_t farthest_row = 1000;
constexpr std::size_t most_columns = 5;
constexpr std::size_t widest_place = 28;
/// Columns that overlap start at least this far apart, so that the eye can follow them.
constexpr std::size_t narrowest_column = 10;

std::string padded(std::string text, std::size_t width) {
    return text.append(width - std::min(width, width_of(text)), ' ');
}

struct Row {
    EventIndex index;
    std::size_t skipped_before;
    std::string cell;
};

class RowChooser {
public:
    RowChooser(const Trace& trace, const std::set<EventIndex>& explained, bool everything)
        : trace_(trace), explained_(explained), everything_(everything), folds_(fold_loops(trace)) {}

    std::vector<Row> rows() {
        std::vector<Row> rows;
        if (folds_.empty())
            return rows;
        add_around(folds_.size() - 1, everything_ ? SIZE_MAX : rows_shown_whole);
        if (!everything_ && (shown_.size() > rows_shown_whole || *seen_.begin() != 0)) {
            shown_.clear();
            seen_.clear();
            add_around(folds_.size() - 1, rows_at_end);
            for (const EventIndex index : explained_)
                add_around(static_cast<std::size_t>(std::ranges::upper_bound(folds_, index, {}, &Fold::first) -
                                                    folds_.begin()) -
                               1,
                           rows_around);
        }
        EventIndex seen_until = 0;
        std::size_t skipped = 0;
        for (const std::size_t number : seen_) {
            const Fold& fold = folds_[number];
            skipped += fold.first - std::exchange(seen_until, fold.end());
            if (!shown_.contains(number)) {
                folded_ += fold.end() - fold.first;
                continue;
            }
            for (EventIndex index = fold.first; index < fold.first + fold.length; ++index)
                rows.push_back({index, std::exchange(skipped, 0),
                                action_of(trace_, index) + (enters_buffer(trace_, index) ? " (buffered)" : "") +
                                    (fold.repeats > 1 ? fmt::format(" (x{})", fold.repeats) : "")});
        }
        return rows;
    }

    /// Of the events between the rows.
    std::size_t folded() const { return folded_; }

private:
    /// One row stands for all that a line does inside a container.
    bool repeats_previous(EventIndex index) const {
        if (index == 0 || !trace::is_access(trace_.site(index).kind) ||
            trace_.site(index - 1).kind != trace_.site(index).kind ||
            trace_.event(index - 1).thread != trace_.event(index).thread)
            return false;
        const VariablePath path = variable_path(trace_, index);
        const VariablePath previous = variable_path(trace_, index - 1);
        return !has_value_to_show(path) && !has_value_to_show(previous) && path.name == previous.name &&
               place_of(trace_, index) == place_of(trace_, index - 1);
    }

    bool is_worth_a_row(const Fold& fold) const {
        const auto mention = explained_.lower_bound(fold.first);
        return everything_ || fold.length > 1 || (mention != explained_.end() && *mention < fold.end()) ||
               (!is_bookkeeping(trace_, fold.first) && !repeats_previous(fold.first));
    }

    void add_around(std::size_t centre, std::size_t reach) {
        const auto add = [&](std::size_t number) {
            seen_.insert(number);
            if (is_worth_a_row(folds_[number]))
                shown_.insert(number);
            return shown_.contains(number);
        };
        add(centre);
        for (const bool is_forward : {false, true}) {
            const std::size_t available = is_forward ? folds_.size() - 1 - centre : centre;
            const std::size_t steps = everything_ ? available : std::min(available, farthest_row);
            for (std::size_t step = 1, found = 0; step <= steps && found < reach; ++step)
                found += add(is_forward ? centre + step : centre - step) ? 1 : 0;
        }
    }

    const Trace& trace_;
    const std::set<EventIndex>& explained_;
    bool everything_;
    std::vector<Fold> folds_;
    std::set<std::size_t> seen_;
    std::set<std::size_t> shown_;
    std::size_t folded_ = 0;
};

/// Where each thread's column starts. A row has only one cell, so columns that do not fit side by side can overlap.
std::map<ThreadId, std::size_t> column_starts(const std::map<ThreadId, std::size_t>& widths, std::size_t room) {
    std::map<ThreadId, std::size_t> starts;
    for (std::size_t widest = room; widest >= narrowest_column; --widest) {
        std::size_t start = 0;
        bool fits = true;
        for (const auto& [thread, width] : widths) {
            starts[thread] = start;
            fits = fits && start + width <= room;
            start += std::min(width, widest) + 2;
        }
        if (fits)
            break;
    }
    return starts;
}

} // namespace

std::vector<std::string> column_lines(const Trace& trace, const Explanation& explanation, bool everything,
                                      std::size_t width) {
    std::set<EventIndex> explained;
    for (const Sentence& sentence : explanation.reasons)
        explained.insert(sentence.events.begin(), sentence.events.end());
    RowChooser chooser(trace, explained, everything);
    const std::vector<Row> rows = chooser.rows();
    if (rows.empty())
        return {};

    std::map<ThreadId, std::size_t> widths;
    std::size_t place_width = 4;
    for (const Row& row : rows) {
        const ThreadId thread = trace.event(row.index).thread;
        widths[thread] = std::max({widths[thread], width_of(row.cell), width_of(thread_title(trace, thread))});
        place_width = std::min(widest_place, std::max(place_width, width_of(place_of(trace, row.index))));
    }
    const std::size_t index_width = std::max<std::size_t>(std::to_string(trace.size()).size(), 5);
    const std::size_t room = width - index_width - place_width - 6;
    const bool side_by_side = widths.size() <= most_columns;
    const std::size_t label_width = std::max<std::size_t>(thread_label(widths.rbegin()->first).size(), 4) + 2;
    std::map<ThreadId, std::size_t> starts = column_starts(widths, room);
    std::size_t used = 0;
    for (const auto& [thread, cell_width] : widths)
        used = std::min(room, std::max(used, (side_by_side ? starts[thread] : label_width) + cell_width));
    const auto line = [&](char mark, const std::string& index, const std::string& cells, const std::string& place) {
        std::string text = fmt::format("{} {:>{}}  {}  {}", mark, index, index_width, padded(cells, used),
                                       shortened(place, widest_place));
        return text.erase(text.find_last_not_of(' ') + 1);
    };

    std::vector<std::string> lines;
    if (side_by_side) {
        std::string titles;
        for (auto column = starts.begin(); column != starts.end(); ++column) {
            const std::size_t end = std::next(column) != starts.end() ? std::next(column)->second - 1 : room;
            titles =
                padded(titles, column->second) + truncated(thread_title(trace, column->first), end - column->second);
        }
        lines.push_back(line(' ', "event", titles, "line"));
    }
    bool marked_cycle = false;
    for (const Row& row : rows) {
        if (row.skipped_before != 0)
            lines.push_back(fmt::format("  {:>{}}  ({})", "...", index_width, counted(row.skipped_before, "event")));
        if (trace.outcome.cycle && row.index >= trace.outcome.cycle->start && !std::exchange(marked_cycle, true))
            lines.push_back(fmt::format("  {:>{}}  ---- from here the events repeat for ever ----", "", index_width));
        const ThreadId own = trace.event(row.index).thread;
        const std::string margin = side_by_side ? padded("", starts[own]) : padded(thread_label(own), label_width);
        lines.push_back(line(explained.contains(row.index) ? '*' : ' ', std::to_string(row.index),
                             margin + shortened(row.cell, room - margin.size()), place_of(trace, row.index)));
    }
    if (chooser.folded() != 0)
        lines.push_back(fmt::format("  {:>{}}  Not shown between these: {} of the library's own.", "", index_width,
                                    counted(chooser.folded(), "step")));
    return lines;
}

} // namespace unravel::replay
