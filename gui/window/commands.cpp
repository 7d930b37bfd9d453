#include "gui/window/commands.hpp"

#include <algorithm>

namespace unravel::gui {

QAction* Commands::add(QMenu* menu, const char* name, const QString& text, const QKeySequence& key,
                       Condition is_possible, std::function<void()> run) {
    QAction* action = menu->addAction(text);
    action->setObjectName(name);
    action->setShortcut(key);
    if (!key.isEmpty())
        action->setToolTip(QString("%1 (%2)").arg(action->iconText(), key.toString(QKeySequence::NativeText)));
    QObject::connect(action, &QAction::triggered, menu, [this, run = std::move(run)] {
        run();
        refresh();
    });
    commands_.push_back({action, std::move(is_possible), {}});
    return action;
}

QAction* Commands::add_switch(QMenu* menu, const char* name, const QString& text, const QKeySequence& key,
                              Condition is_possible, Condition is_on, std::function<void()> run) {
    QAction* action = add(menu, name, text, key, std::move(is_possible), std::move(run));
    action->setCheckable(true);
    commands_.back().is_on = std::move(is_on);
    return action;
}

void Commands::refresh() const {
    for (const Command& command : commands_) {
        command.action->setEnabled(!command.is_possible || command.is_possible());
        command.action->setChecked(command.is_on && command.is_on());
    }
}

QList<QAction*> Commands::actions() const {
    QList<QAction*> all;
    for (const Command& command : commands_)
        all.push_back(command.action);
    return all;
}

QAction* Commands::operator[](const char* name) const {
    return std::ranges::find_if(commands_, [&](const Command& command) { return command.action->objectName() == name; })
        ->action;
}

} // namespace unravel::gui
