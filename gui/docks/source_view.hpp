#pragma once

#include "gui/model/workbench.hpp"

#include <QPlainTextEdit>
#include <map>

namespace unravel::gui {

/// The source at the cursor, from the trace alone. The margin shows where each thread is, and a click there sets a
/// breakpoint.
class SourceView : public QPlainTextEdit {
    Q_OBJECT

public:
    explicit SourceView(Workbench& bench);

    /// Until the cursor next moves.
    void show_line(const std::string& path, std::uint32_t line);
    /// The file that is shown, if the trace holds it.
    const trace::Source* source() const;
    /// The line that the text cursor is on, from 1.
    int caret_line() const { return textCursor().blockNumber() + 1; }

    /// The line that is marked as the cursor's, from 1. It is 0 if there is none.
    int current_line() const { return current_line_; }

Q_SIGNALS:
    void file_changed(const QString& name);

protected:
    void resizeEvent(QResizeEvent* event) override;
    void changeEvent(QEvent* event) override;
    bool eventFilter(QObject* watched, QEvent* event) override;

private:
    void follow_cursor();
    void show_file(trace::StringId file);
    /// The event's line if it is in the file that is shown, and else 0.
    int line_of(EventIndex index) const;
    int line_of(const trace::Frame& frame) const;
    void mark_lines();
    void reveal_current_line();
    void place_margin();
    void paint_margin();

    Session& session_;
    Navigator& navigator_;
    QWidget* margin_;
    std::optional<trace::StringId> file_;
    std::string text_;
    int current_line_ = 0;
    std::map<int, QStringList> threads_by_line_;
};

} // namespace unravel::gui
