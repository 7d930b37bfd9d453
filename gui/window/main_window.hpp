#pragma once

#include "gui/timeline/comparison_view.hpp"
#include "gui/views/start_page.hpp"
#include "gui/views/theme.hpp"
#include "gui/window/commands.hpp"
#include "gui/window/file_dialogs.hpp"

#include <QDockWidget>
#include <QMainWindow>
#include <QStackedWidget>

namespace unravel::gui {

/// Lays out the views. menus.cpp connects its commands to the workbench.
class MainWindow : public QMainWindow {
    Q_OBJECT

public:
    /// Unless it `remembers`, it neither reads nor saves any preference.
    explicit MainWindow(bool remembers = true);
    ~MainWindow() override;

    Workbench& bench() { return bench_; }
    void set_appearance(Appearance appearance);

protected:
    void closeEvent(QCloseEvent* event) override;
    void dragEnterEvent(QDragEnterEvent* event) override;
    void dropEvent(QDropEvent* event) override;

private:
    void add_views();
    void add_docks();
    QDockWidget* dock(const char* name) const { return findChild<QDockWidget*>(name); }
    void bring_up(const char* name);
    void reset_layout();
    void show_page();
    void refresh();

    void add_menus();
    void add_file_menu();
    void add_replay_menu();
    void add_schedule_menu();
    void add_view_menu();
    void add_tool_bar();
    void cancel();

    Workbench bench_;
    Preferences preferences_;
    FileDialogs files_{*this, bench_, preferences_};
    Commands commands_;
    Appearance appearance_ = Appearance::System;
    QStackedWidget* pages_ = new QStackedWidget;
    StartPage* start_page_ = nullptr;
    TimelineView* timeline_ = nullptr;
    ComparisonView* comparison_ = nullptr;
    SourceView* source_ = nullptr;
    QByteArray layout_; ///< Of the docks, while the start page hides them.
};

} // namespace unravel::gui
