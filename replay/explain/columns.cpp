#include "replay/explain/columns.hpp"

#include "replay/inspect/describe.hpp"
#include "replay/inspect/loops.hpp"
#include "replay/inspect/text.hpp"

#include <algorithm>
#include <map>
#include <set>
#include <utility>

namespace unravel::replay {
namespace {

constexpr std::size_t rows_shown_whole = 40;
constexpr std::size_t rows_at_end = 12;
constexpr std::size_t rows_around = 3;
constexpr std::size_t most_columns = 5;
constexpr std::size_t widest_cell = 48;

std::size_t width_of(std::string_view text) {
    return static_cast<std::size_t>(std::ranges::count_if(text, [](char byte) { return (byte & 0xc0) != 0x80; }));
}

std::string fitted(std::string text, std::size_t width) {
    if (width_of(text) > width) {
        while (width_of(text) > width - 3 || (text.back() & 0x80) != 0)
            text.pop_back();
        text += "...";
    }
    return text + std::string(width - width_of(text), ' ');
}

std::vector<Fold> folds_to_show(const std::vector<Fold>& folds, const std::set<EventIndex>& explained) {
    std::set<std::size_t> rows;
    const auto add_around = [&](std::size_t row, std::size_t reach) {
        for (std::size_t near = row - std::min(row, reach); near <= std::min(row + reach, folds.size() - 1); ++near)
            rows.insert(near);
    };
    add_around(folds.size() - 1, rows_at_end);
    for (const EventIndex index : explained)
        add_around(static_cast<std::size_t>(std::ranges::upper_bound(folds, index, {}, &Fold::first) - folds.begin()) -
                       1,
                   rows_around);
    std::vector<Fold> shown;
    shown.reserve(rows.size());
    for (const std::size_t row : rows)
        shown.push_back(folds[row]);
    return shown;
}

struct Row {
    EventIndex index;
    std::size_t skipped_before;
    std::string cell;
};

std::vector<Row> rows_of(const Trace& trace, const std::vector<Fold>& folds) {
    std::vector<Row> rows;
    EventIndex shown_until = 0;
    for (const Fold& fold : folds) {
        for (EventIndex index = fold.first; index < fold.first + fold.length; ++index)
            rows.push_back({index, index == fold.first ? index - shown_until : 0,
                            action_of(trace, index) + (enters_buffer(trace, index) ? " (buffered)" : "") +
                                (fold.repeats > 1 ? fmt::format(" (x{})", fold.repeats) : "")});
        shown_until = fold.end();
    }
    return rows;
}

} // namespace

std::vector<std::string> column_lines(const Trace& trace, const Explanation& explanation, bool everything) {
    std::vector<Fold> folds = fold_loops(trace);
    if (folds.empty())
        return {};
    std::set<EventIndex> explained;
    for (const Sentence& sentence : explanation.reasons)
        explained.insert(sentence.events.begin(), sentence.events.end());
    if (!everything && folds.size() > rows_shown_whole)
        folds = folds_to_show(folds, explained);
    const std::vector<Row> rows = rows_of(trace, folds);

    std::map<ThreadId, std::size_t> widths;
    for (const Row& row : rows) {
        const ThreadId thread = trace.event(row.index).thread;
        std::size_t& width = widths[thread];
        width = std::min(widest_cell, std::max({width, width_of(row.cell), width_of(thread_title(trace, thread))}));
    }
    const std::size_t index_width = std::max<std::size_t>(std::to_string(trace.size()).size(), 5);
    const auto line = [&](char mark, const std::string& index, auto cell_for, const std::string& place) {
        std::string text = fmt::format("{} {:>{}}  ", mark, index, index_width);
        for (const auto& [thread, width] : widths)
            text += fitted(cell_for(thread), width) + "  ";
        text += place;
        return text.erase(text.find_last_not_of(' ') + 1);
    };

    const bool side_by_side = widths.size() <= most_columns;
    std::vector<std::string> lines;
    if (side_by_side)
        lines.push_back(line(
            ' ', "event", [&](ThreadId thread) { return thread_title(trace, thread); }, "line"));
    bool marked_cycle = false;
    for (const Row& row : rows) {
        if (row.skipped_before != 0)
            lines.push_back(fmt::format("  {:>{}}  ({})", "...", index_width, counted(row.skipped_before, "event")));
        if (trace.outcome.cycle && row.index >= trace.outcome.cycle->start && !std::exchange(marked_cycle, true))
            lines.push_back(fmt::format("  {:>{}}  ---- from here the events repeat for ever ----", "", index_width));
        const ThreadId own = trace.event(row.index).thread;
        const char mark = explained.contains(row.index) ? '*' : ' ';
        if (side_by_side)
            lines.push_back(line(
                mark, std::to_string(row.index), [&](ThreadId thread) { return thread == own ? row.cell : ""; },
                place_of(trace, row.index)));
        else
            lines.push_back(fmt::format("{} {:>{}}  {:<5} {}  {}", mark, row.index, index_width, thread_label(own),
                                        fitted(row.cell, widest_cell), place_of(trace, row.index)));
    }
    return lines;
}

} // namespace unravel::replay
