#include "gui/docks/docks.hpp"
#include "gui/model/text.hpp"
#include "gui/views/refresher.hpp"
#include "gui/views/theme.hpp"
#include "gui/views/widgets.hpp"
#include "replay/inspect/text.hpp"

#include <QFontDatabase>
#include <QPlainTextEdit>

namespace unravel::gui {

namespace {

/// Laying out more would hold up every step.
constexpr std::size_t most_output_bytes = 16'000;

void show_output(QPlainTextEdit& view, const Session& session) {
    view.clear();
    if (session.run() == nullptr)
        return;
    QTextCursor end(view.document());
    for (const int descriptor : {1, 2}) {
        const std::string_view bytes = session.run()->lanes->output_at(descriptor, session.cursor());
        const std::size_t skipped = bytes.size() - std::min(bytes.size(), most_output_bytes);
        QTextCharFormat format;
        format.setForeground(descriptor == 1 ? Theme().ink : Theme().bad);
        if (descriptor == 2 && !bytes.empty())
            end.insertText((end.atBlockStart() ? "" : "\n") + QObject::tr("Standard error:\n"), format);
        if (skipped != 0)
            end.insertText(QObject::tr("(%L1 bytes come before this)\n").arg(skipped), format);
        end.insertText(to_qt(replay::printable_lines(bytes.substr(skipped))), format);
    }
    view.moveCursor(QTextCursor::End);
}

} // namespace

QWidget* make_output_view(Workbench& bench) {
    auto* view = new QPlainTextEdit;
    view->setAccessibleName(QObject::tr("Output"));
    view->setReadOnly(true);
    view->setUndoRedoEnabled(false);
    view->setFrameShape(QFrame::NoFrame);
    view->setFont(QFontDatabase::systemFont(QFontDatabase::FixedFont));
    view->setPlaceholderText(QObject::tr("The program has printed nothing up to this event."));
    (new Refresher(view, [view, &bench] {
        show_output(*view, bench.session);
    }))->on(bench.session, &Session::cursor_changed);
    return view;
}

} // namespace unravel::gui
