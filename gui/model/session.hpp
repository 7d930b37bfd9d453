#pragma once

#include "gui/model/variant.hpp"
#include "gui/model/worker.hpp"

#include <filesystem>

namespace unravel::gui {

/// The history of variants, and the cursor that every view follows. It has no widget in it, and runs no program.
class Session : public QObject {
    Q_OBJECT

public:
    Session();

    /// These return at once. A failure shows as `problem`, and leaves all else as it was.
    void open(const std::filesystem::path& path);
    void save(const std::filesystem::path& path);
    /// Writes each unsaved variant under a name of its own.
    void save_all(const std::filesystem::path& folder);
    void compare_with(std::size_t entry);
    void compare_with_file(const std::filesystem::path& path);

    /// Forgets the history. With no variant, the session is empty.
    void start_over(std::optional<Variant> first, const std::filesystem::path& path);
    /// The first becomes the current one. A second is its twin.
    void add(std::vector<Variant> variants, std::size_t parent);
    void go_to(std::size_t entry);
    void undo();
    void redo();
    /// Goes to the run that is shown beside this one, or else to its twin.
    void swap();
    void stop_comparing();

    const std::vector<Variant>& history() const { return history_; }
    std::size_t current() const { return current_; }
    /// Null while the session is empty.
    const Variant* variant() const { return history_.empty() ? nullptr : &history_[current_]; }
    const Run* run() const { return history_.empty() ? nullptr : history_[current_].run.get(); }
    /// The variant that is shown beside it, or null.
    const Variant* other() const;
    bool has_events() const { return run() != nullptr && run()->trace.size() > 0; }
    bool can_undo() const { return variant() != nullptr && variant()->parent; }
    bool can_redo() const { return variant() != nullptr && variant()->last_child; }
    std::size_t unsaved_count() const;
    const std::filesystem::path& path() const { return path_; }

    const QString& problem() const { return problem_; }
    void set_problem(const QString& message);
    /// For a job to return.
    Worker::Action report(const Error& error);
    Worker& worker() { return worker_; }
    /// Works out the details of a long trace.
    Worker& analyst() { return analyst_; }

    /// The views show the state just after this event.
    EventIndex cursor() const { return history_.empty() ? 0 : history_[current_].cursor; }
    void set_cursor(EventIndex index);
    void toggle_mark();

Q_SIGNALS:
    /// A new history has begun. It comes before variant_changed.
    void started_over();
    void variant_changed();
    void details_changed();
    void cursor_changed();
    /// The problem, the path, the marks, or the history's entries.
    void status_changed();

private:
    void analyse();
    void set_comparison(std::size_t first, std::size_t second, std::pair<Comparison, Comparison> sides);

    std::vector<Variant> history_;
    std::size_t current_ = 0;
    std::filesystem::path path_;
    QString problem_;
    // Last, so that no job outlives the rest.
    Worker analyst_;
    Worker worker_;
};

} // namespace unravel::gui
