#pragma once

#include "gui/docks/source_view.hpp"
#include "gui/model/preferences.hpp"
#include "gui/timeline/comparison_view.hpp"
#include "proto/temporary_folder.hpp"

namespace unravel::gui {

/// The commands that ask the user for a file, or whether something may be lost.
class FileDialogs : public QObject {
    Q_OBJECT

public:
    FileDialogs(QWidget& window, Workbench& bench, Preferences& preferences)
        : window_(window), bench_(bench), preferences_(preferences) {}

    /// True if there is nothing unsaved, or once the user has saved it or let it go.
    bool may_discard();
    void open(const QString& path);
    void choose_and_open();
    void compare();
    void save();
    void write_report();
    void pack();
    void export_to_perfetto();
    bool ask_to_trust(const QString& command);
    void locate_program();
    void export_picture(const TimelineView& timeline, const ComparisonView& comparison);
    void open_in_editor(const SourceView& view);
    void choose_editor();

Q_SIGNALS:
    void notice(const QString& text);

private:
    /// `job` gets the current trace on another thread, and returns what to tell the user.
    void
    write_in_background(const std::function<Result<std::string>(const trace::Trace&, const recorder::Control&)>& job);
    QString ask_for_trace(const QString& title);
    /// With `ending` in place of the open trace's extension as the suggestion. Empty if the user declines.
    std::filesystem::path ask_where_to_save(const QString& title, const std::string& ending, const QString& filters);
    Result<std::filesystem::path> file_for_editor(const trace::Source& source);

    QWidget& window_;
    Workbench& bench_;
    Preferences& preferences_;
    std::optional<TemporaryFolder> copies_;
};

} // namespace unravel::gui
