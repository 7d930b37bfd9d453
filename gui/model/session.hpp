#pragma once

#include "gui/model/run.hpp"
#include "gui/model/worker.hpp"
#include "replay/schedule/move.hpp"

#include <QStringList>
#include <filesystem>

namespace unravel::gui {

/// One entry of the history: the trace that was opened, or a run made from it.
struct Variant {
    enum class Origin : std::uint8_t { File, Reorder, Bisect, Twin };

    RunPointer run;
    Origin origin = Origin::File;
    QStringList summary;              ///< How it came about.
    std::optional<trace::Cause> pair; ///< The two events to look at.
    std::vector<EventIndex> changed;  ///< Reads that see another value than before the move, ascending.
    RunPointer twin;                  ///< The same run with the pair swapped.
    EventIndex cursor = 0;
    bool is_saved = false;
};

/// All that the window shows and can do, with no widget in it.
class Session : public QObject {
    Q_OBJECT

public:
    Session();

    /// These return at once. A failure shows as `problem`, and leaves all else as it was.
    void open(const std::filesystem::path& path);
    void save(const std::filesystem::path& path);
    void reorder(const replay::Move& move);
    void bisect();

    /// Moves the event at the cursor past the nearest event of another thread.
    void nudge(replay::Move::Side side);
    void show_twin();
    void undo();
    void redo();
    /// Says where the trace's program is now.
    void set_program(const std::optional<std::filesystem::path>& path);

    /// Null until a trace is open.
    const Variant* variant() const { return history_.empty() ? nullptr : &history_[current_]; }
    const Run* run() const { return history_.empty() ? nullptr : history_[current_].run.get(); }
    bool has_events() const { return run() != nullptr && run()->trace.size() > 0; }
    bool can_undo() const { return current_ > 0; }
    bool can_redo() const { return current_ + 1 < history_.size(); }
    bool can_bisect() const { return run() != nullptr && trace::is_failure(run()->trace.outcome.verdict); }
    const std::filesystem::path& path() const { return path_; }
    const QString& problem() const { return problem_; }
    Worker& worker() { return worker_; }

    /// The views show the state just after this event.
    EventIndex cursor() const { return history_.empty() ? 0 : history_[current_].cursor; }
    void set_cursor(EventIndex index);
    /// Stops at either end. Returns whether the cursor moved.
    bool step(std::ptrdiff_t events);

Q_SIGNALS:
    void variant_changed();
    void cursor_changed();
    /// The problem, the path or whether the variant is saved.
    void status_changed();

private:
    using Maker = std::function<Result<Variant>(const recorder::Control&, const Worker::Progress&)>;

    void make_variant(const QString& activity, Maker make);
    void add(Variant variant);
    void go_to(std::size_t entry);
    void set_problem(const QString& message);
    Worker::Conclusion report(const Error& error);

    std::vector<Variant> history_;
    std::size_t current_ = 0;
    std::filesystem::path path_;
    std::optional<std::filesystem::path> program_;
    QString problem_;
    Worker worker_; ///< Last, so that no job outlives the rest.
};

} // namespace unravel::gui
