// Drives the real window with mouse and keys. CTest runs these tests on a virtual X server.
#pragma once

#include "gui/window/main_window.hpp"
#include "support/catch.hpp"
#include "support/workspace.hpp"

#include <QApplication>
#include <QTreeWidget>

namespace unravel::test {

/// Keeps the preferences and the cache inside the workspace.
class Application {
public:
    explicit Application(const Workspace& here);

private:
    int count_ = 1;
    std::string name_ = "unravel-test";
    char* arguments_ = name_.data();
    std::optional<QApplication> application_;
};

/// Each action returns once the work that it started is done. Every model is under QAbstractItemModelTester.
class User {
public:
    explicit User(const Workspace& here);

    void press(Qt::Key key, Qt::KeyboardModifiers modifiers = {});
    void type(const QString& text);
    /// Has `answer` called once for the next modal dialog, which `action` must bring up.
    void answering(const std::function<void(QWidget* dialog)>& answer, const std::function<void()>& action);
    /// Presses Ctrl and the key, and types the path into the dialog that opens.
    void choose_file(Qt::Key key, const std::filesystem::path& path, Qt::KeyboardModifiers more = {});
    void open(const std::string& name) { choose_file(Qt::Key_O, here_.path(name)); }

    void click(QWidget& widget, QPoint at = {});
    void click_tool(const char* name);
    void click_menu(const QString& title, const char* name);
    void click_event(trace::EventIndex index);
    /// The first row, at any level, that starts with the text, or else mentions it.
    void click_row(const QString& list, const QString& text);
    /// The link in the banner that holds this text.
    void click_link(const QString& text);
    void carry_before(trace::EventIndex event, trace::EventIndex anchor);
    void drop();
    void drag_before(trace::EventIndex event, trace::EventIndex anchor);
    void wait_for_work();
    /// Where an event is in the window.
    QPoint at(trace::EventIndex index);

    const trace::Trace& trace();
    /// The first event whose clause starts so.
    trace::EventIndex find(const std::string& text);
    std::string clause_at_cursor();
    /// The widget with this accessible name.
    template <class Widget = QWidget>
    Widget& named(const QString& name) {
        for (Widget* widget : window.findChildren<Widget*>())
            if (widget->accessibleName() == name)
                return *widget;
        throw std::runtime_error("no widget is named " + name.toStdString());
    }
    /// A table or list, with " | " between the cells that are not empty and a line for each row.
    std::string rows_of(const QString& name);
    std::string banner();

    gui::Session& session() { return window.bench().session; }
    gui::TimelineView& timeline() { return *window.findChild<gui::TimelineView*>(); }
    gui::SourceView& source() { return *window.findChild<gui::SourceView*>(); }

    Application application;
    gui::MainWindow window;

private:
    void activate();

    const Workspace& here_;
    QPoint pointer_;
};

/// Types into a file dialog, and presses Enter.
void type_path(QWidget* dialog, const std::filesystem::path& path);

inline constexpr int longest_wait_ms = 120'000;

} // namespace unravel::test
