#pragma once

#include <QAction>
#include <QMenu>
#include <functional>

namespace unravel::gui {

/// Every command of the window, with the condition under which it can be given.
class Commands {
public:
    using Condition = std::function<bool()>;

    /// `name` is the action's object name.
    QAction* add(QMenu* menu, const char* name, const QString& text, const QKeySequence& key, Condition is_possible,
                 std::function<void()> run);
    /// One that shows a tick while `is_on` holds.
    QAction* add_switch(QMenu* menu, const char* name, const QString& text, const QKeySequence& key,
                        Condition is_possible, Condition is_on, std::function<void()> run);

    void refresh() const;
    QList<QAction*> actions() const;
    QAction* operator[](const char* name) const;

private:
    struct Command {
        QAction* action;
        Condition is_possible;
        Condition is_on;
    };

    std::vector<Command> commands_;
};

} // namespace unravel::gui
