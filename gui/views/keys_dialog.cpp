#include "gui/views/keys_dialog.hpp"

#include <QAction>
#include <QDialog>
#include <QDialogButtonBox>
#include <QFormLayout>
#include <QLabel>

namespace unravel::gui {

void show_keys(QWidget* parent, const QList<QAction*>& actions) {
    auto* dialog = new QDialog(parent);
    dialog->setAttribute(Qt::WA_DeleteOnClose);
    dialog->setWindowTitle(QDialog::tr("Keys"));
    auto* form = new QFormLayout(dialog);
    form->setVerticalSpacing(2);
    form->setHorizontalSpacing(24);
    for (const QAction* action : actions)
        if (!action->shortcut().isEmpty())
            form->addRow(action->shortcut().toString(QKeySequence::NativeText),
                         new QLabel(action->text().remove('&').remove("...")));
    form->addRow(QDialog::tr("Left, Right"), new QLabel(QDialog::tr("Step, in the timeline")));
    form->addRow(QDialog::tr("Ctrl+wheel"), new QLabel(QDialog::tr("Zoom at the pointer")));
    form->addRow(QDialog::tr("Drag an event"), new QLabel(QDialog::tr("Run the program again with it moved")));
    auto* buttons = new QDialogButtonBox(QDialogButtonBox::Close);
    QObject::connect(buttons, &QDialogButtonBox::rejected, dialog, &QDialog::reject);
    form->addRow(buttons);
    dialog->show();
}

} // namespace unravel::gui
