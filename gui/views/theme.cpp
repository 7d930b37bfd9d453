#include "gui/views/theme.hpp"

#include <QApplication>
#include <QGuiApplication>
#include <QPalette>

namespace unravel::gui {

Theme::Theme() {
    const QPalette palette = QGuiApplication::palette();
    const bool dark = palette.color(QPalette::Base).lightness() < 128;
    paper = palette.color(QPalette::Base);
    ink = palette.color(QPalette::Text);
    stripe = wash(ink, 10);
    rule = wash(ink, 50);
    faint_ink = wash(ink, 165);
    read = dark ? QColor(0x56b4e9) : QColor(0x0072b2);
    write = dark ? QColor(0xe69f00) : QColor(0xa86a00);
    synchronisation = dark ? QColor(0xcc79a7) : QColor(0xa2457b);
    good = dark ? QColor(0x2fc79b) : QColor(0x007a5a);
    bad = dark ? QColor(0xff7a45) : QColor(0xc83200);
    cause = dark ? QColor(0xf0e442) : QColor(0xe6b800);
    cursor = read;
    cursor_wash = wash(cursor, dark ? 64 : 40);
}

QColor Theme::of(trace::Verdict verdict) const {
    return verdict == trace::Verdict::Ok ? good : trace::is_failure(verdict) ? bad : write;
}

QColor Theme::of(const trace::Site& site) const {
    using trace::Kind;
    if (site.attempt == trace::Attempt::Blocked || site.kind == Kind::Assert || site.kind == Kind::Crash)
        return bad;
    if (trace::is_access(site.kind) || site.kind == Kind::Flush)
        return site.kind == Kind::Read ? read : write;
    if (trace::is_synchronisation(site.kind) || site.kind == Kind::Fence)
        return synchronisation;
    return trace::is_annotation(site.kind) ? good : faint_ink;
}

void apply_appearance(Appearance appearance) {
    static const QPalette system = QApplication::palette();
    const bool dark = appearance == Appearance::Dark;
    const QColor button = dark ? QColor(0x33363b) : QColor(0xefefef);
    QPalette palette(button, dark ? QColor(0x2b2d31) : button);
    for (const QPalette::ColorRole role :
         {QPalette::Text, QPalette::WindowText, QPalette::ButtonText, QPalette::ToolTipText}) {
        palette.setColor(role, dark ? QColor(0xe8e8e8) : QColor(0x111111));
        palette.setColor(QPalette::Disabled, role, dark ? QColor(0x80848a) : QColor(0xa0a0a0));
    }
    palette.setColor(QPalette::Base, dark ? QColor(0x1c1d20) : QColor(Qt::white));
    palette.setColor(QPalette::AlternateBase, dark ? QColor(0x25272b) : QColor(0xf6f6f6));
    palette.setColor(QPalette::ToolTipBase, button);
    palette.setColor(QPalette::PlaceholderText, dark ? QColor(0x9a9ea4) : QColor(0x707070));
    palette.setColor(QPalette::Highlight, QColor(0x0072b2));
    palette.setColor(QPalette::HighlightedText, Qt::white);
    palette.setColor(QPalette::Link, dark ? QColor(0x56b4e9) : QColor(0x0072b2));
    QApplication::setPalette(appearance == Appearance::System ? system : palette);
}

QFont in_bold(QFont font) {
    font.setBold(true);
    return font;
}

QColor wash(QColor colour, int alpha) {
    colour.setAlpha(alpha);
    return colour;
}

} // namespace unravel::gui
