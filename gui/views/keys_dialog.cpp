#include "gui/views/keys_dialog.hpp"

#include "gui/views/theme.hpp"
#include "gui/views/widgets.hpp"

#include <QAction>
#include <QDialog>
#include <QDialogButtonBox>
#include <QGridLayout>

namespace unravel::gui {

void show_keys(QWidget* parent, const QList<QAction*>& actions) {
    QList<std::pair<QString, QString>> rows;
    for (const QAction* action : actions)
        if (!action->shortcut().isEmpty())
            rows.push_back(
                {action->shortcut().toString(QKeySequence::NativeText), action->text().remove('&').remove("...")});
    rows << std::pair(QDialog::tr("Left, Right"), QDialog::tr("Step, or carry an event"))
         << std::pair(QDialog::tr("Up, Down"), QDialog::tr("Change lanes"))
         << std::pair(QDialog::tr("Enter"), QDialog::tr("Pick up or drop an event"))
         << std::pair(QDialog::tr("1 to 9"), QDialog::tr("Take a step while driving"))
         << std::pair(QDialog::tr("Ctrl+wheel"), QDialog::tr("Zoom at the pointer"));

    auto* dialog = new QDialog(parent);
    dialog->setAttribute(Qt::WA_DeleteOnClose);
    dialog->setWindowTitle(QDialog::tr("Keys"));
    auto* grid = new QGridLayout(dialog);
    grid->setVerticalSpacing(2);
    grid->setHorizontalSpacing(16);
    const int height = static_cast<int>(rows.size() + 2) / 3;
    for (int row = 0; row < rows.size(); ++row) {
        QLabel* key = plain_label(rows[row].first);
        key->setFont(in_bold(key->font()));
        grid->addWidget(key, row % height, row / height * 2, Qt::AlignRight);
        grid->addWidget(plain_label(rows[row].second), row % height, row / height * 2 + 1);
    }
    auto* buttons = new QDialogButtonBox(QDialogButtonBox::Close);
    QObject::connect(buttons, &QDialogButtonBox::rejected, dialog, &QDialog::reject);
    grid->addWidget(buttons, height, 0, 1, -1);
    dialog->show();
}

} // namespace unravel::gui
