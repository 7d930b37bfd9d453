#include "gui/views/legend.hpp"

#include "gui/timeline/markers.hpp"
#include "gui/views/widgets.hpp"

#include <QDialog>
#include <QDialogButtonBox>
#include <QFormLayout>
#include <QPainter>

namespace unravel::gui {

void show_legend(QWidget* parent) {
    using trace::Kind;
    const Theme theme;
    auto* dialog = new QDialog(parent);
    dialog->setAttribute(Qt::WA_DeleteOnClose);
    dialog->setWindowTitle(QDialog::tr("Legend"));
    auto* form = new QFormLayout(dialog);
    form->setVerticalSpacing(1);
    const QRectF box(3, 3, 42, 16);
    const auto add = [&](const QString& text, const std::function<void(QPainter&)>& draw) {
        QPixmap picture(QSize(48, 22) * dialog->devicePixelRatio());
        picture.setDevicePixelRatio(dialog->devicePixelRatio());
        picture.fill(theme.paper);
        QPainter painter(&picture);
        painter.setRenderHint(QPainter::Antialiasing);
        draw(painter);
        painter.end();
        QLabel* label = plain_label();
        label->setPixmap(picture);
        form->addRow(label, plain_label(text));
    };
    const auto add_marker = [&](const QString& text, const trace::Site& site) {
        add(text, [&](QPainter& painter) { draw_marker(painter, theme, site, box.center(), 6); });
    };
    const auto add_band = [&](const QString& text, const QPen& pen, const QBrush& brush, const QRectF& where) {
        add(text, [&](QPainter& painter) {
            painter.setPen(pen);
            painter.setBrush(brush);
            painter.drawRect(where);
        });
    };
    const auto add_arrow = [&](const QString& text, const QPen& pen) {
        add(text, [&](QPainter& painter) {
            painter.setPen(pen);
            draw_arrow(painter, box.topLeft(), box.bottomRight(), 0, 0);
        });
    };
    add_marker(QDialog::tr("Read"), {.kind = Kind::Read});
    add_marker(QDialog::tr("Write"), {.kind = Kind::Write});
    add_marker(QDialog::tr("Read-modify-write"), {.kind = Kind::Rmw});
    add_marker(QDialog::tr("Write into the store buffer"), {.kind = Kind::Write, .buffered = true});
    add_marker(QDialog::tr("That write reaching memory"), {.kind = Kind::Flush});
    add_marker(QDialog::tr("Fence"), {.kind = Kind::Fence});
    add_marker(QDialog::tr("Lock or wait"), {.kind = Kind::Lock});
    add_marker(QDialog::tr("Unlock, signal or wake"), {.kind = Kind::Unlock});
    add_marker(QDialog::tr("Enter a section"), {.kind = Kind::Enter});
    add_marker(QDialog::tr("Failure, or a wait that never ends"), {.kind = Kind::Assert});
    add(QDialog::tr("Preemption"), [&](QPainter& painter) { draw_preemption(painter, theme, box.center()); });
    add(QDialog::tr("Data race"), [&](QPainter& painter) { draw_race_badge(painter, theme, box.center()); });
    add_band(QDialog::tr("Wants in"), QPen(theme.good, 1, Qt::DashLine), Qt::NoBrush, box);
    add_band(QDialog::tr("Inside"), theme.good, wash(theme.good), box);
    add_band(QDialog::tr("Holds a lock"), Qt::NoPen, theme.synchronisation, box.adjusted(0, 13, 0, 0));
    add_band(QDialog::tr("Blocked"), Qt::NoPen, QBrush(theme.faint_ink, Qt::BDiagPattern), box.adjusted(0, 3, 0, -3));
    add_band(QDialog::tr("The two events that decide it"), Qt::NoPen, theme.cause, box.adjusted(0, 6, 0, -6));
    add_arrow(QDialog::tr("From a write to a read that saw it"), QPen(theme.read, 1.2));
    add_arrow(QDialog::tr("Synchronisation"), QPen(theme.synchronisation, 1.2, Qt::DashLine));
    auto* buttons = new QDialogButtonBox(QDialogButtonBox::Close);
    QObject::connect(buttons, &QDialogButtonBox::rejected, dialog, &QDialog::reject);
    form->addRow(buttons);
    dialog->show();
}

} // namespace unravel::gui
