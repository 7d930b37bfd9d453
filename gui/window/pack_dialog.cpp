#include "gui/window/pack_dialog.hpp"

#include "gui/model/text.hpp"
#include "gui/views/widgets.hpp"

#include <QCheckBox>
#include <QDialog>
#include <QDialogButtonBox>
#include <QFormLayout>

namespace unravel::gui {

std::optional<replay::PackOptions> ask_what_to_pack(QWidget& window, const trace::Trace& trace,
                                                    const replay::Whereabouts& program) {
    constexpr int widest_description = 520;
    QDialog dialog(&window);
    dialog.setWindowTitle(QDialog::tr("Pack for a Bug Report"));
    auto* form = new QFormLayout(&dialog);
    form->addRow(plain_label(QDialog::tr("The zip holds the trace and its report. Whoever gets it also sees:")));
    const auto add_tick = [&](const QString& name, const QString& description, bool is_on) {
        auto* tick = new QCheckBox(name);
        tick->setObjectName(name);
        tick->setChecked(is_on);
        form->addRow(tick,
                     plain_label(dialog.fontMetrics().elidedText(description, Qt::ElideRight, widest_description)));
        return tick;
    };
    replay::PackOptions options;
    for (const replay::PrivateMatter& matter : replay::private_matter_in(trace))
        if (!matter.contents.empty())
            QObject::connect(add_tick(matter.name, to_qt(matter.contents), true), &QCheckBox::toggled,
                             [&options, part = matter.omitted](bool is_on) { options.omissions.*part = !is_on; });
    const QCheckBox* with_program =
        add_tick("program", QDialog::tr("the executable and its libraries, with their debug information"), false);
    form->addRow(
        plain_label(QDialog::tr("To replay it, they need the values, the input, the arguments and the program.")));
    auto* buttons = new QDialogButtonBox(QDialogButtonBox::Ok | QDialogButtonBox::Cancel);
    QObject::connect(buttons, &QDialogButtonBox::accepted, &dialog, &QDialog::accept);
    QObject::connect(buttons, &QDialogButtonBox::rejected, &dialog, &QDialog::reject);
    form->addRow(buttons);
    if (dialog.exec() != QDialog::Accepted)
        return std::nullopt;
    if (with_program->isChecked())
        options.program = program;
    return options;
}

} // namespace unravel::gui
