#pragma once

#include "gui/model/player.hpp"
#include "gui/model/variables_model.hpp"

#include <QMainWindow>

class QLabel;

namespace unravel::gui {

class TimelineView;

/// Lays out the views and connects the menus to the session.
class MainWindow : public QMainWindow {
    Q_OBJECT

public:
    MainWindow();
    ~MainWindow() override;

    Session& session() { return session_; }

protected:
    void dragEnterEvent(QDragEnterEvent* event) override;
    void dropEvent(QDropEvent* event) override;

private:
    using Condition = std::function<bool()>;

    QAction* add_command(QMenu* menu, const char* name, const QString& text, const QKeySequence& key,
                         Condition is_possible, std::function<void()> run);
    void add_views();
    void add_file_menu(QToolBar* tools);
    void add_replay_menu(QToolBar* tools);
    void add_schedule_menu(QToolBar* tools);
    void add_view_menu();
    void add_status_bar();
    void choose_trace();
    void choose_save_path();
    void choose_program();
    void cancel();
    void refresh();

    Session session_;
    Player player_{session_};
    VariablesModel variables_{session_};
    TimelineView* timeline_ = nullptr;
    QLabel* status_ = nullptr;
    QLabel* counts_ = nullptr;
    QWidget* busy_ = nullptr;
    std::vector<std::pair<QAction*, Condition>> commands_;
};

} // namespace unravel::gui
