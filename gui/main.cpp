#include "gui/model/text.hpp"
#include "gui/window/main_window.hpp"
#include "replay/inspect/text.hpp"

#include <QApplication>
#include <QCommandLineParser>
#include <QFile>
#include <cstdio>

namespace {

constexpr int usage_status = 2;

int refuse(const QString& message) {
    std::fprintf(stderr, "unravel: %s\n", unravel::replay::printable(message.toStdString()).c_str());
    return usage_status;
}

bool has_display() {
    return !qEnvironmentVariableIsEmpty("DISPLAY") || !qEnvironmentVariableIsEmpty("WAYLAND_DISPLAY") ||
           !qEnvironmentVariableIsEmpty("QT_QPA_PLATFORM");
}

int save_screenshot(unravel::gui::MainWindow& window, const QString& path) {
    unravel::gui::Session& session = window.bench().session;
    while (session.worker().is_busy() || session.analyst().is_busy())
        QApplication::processEvents(QEventLoop::WaitForMoreEvents);
    if (!session.problem().isEmpty())
        return refuse(session.problem());
    // A new size takes a round of events to reach each level of the layout.
    for (int round = 0; round < 4; ++round)
        QApplication::processEvents();
    return window.grab().save(path, "PNG") ? 0 : refuse("cannot write " + path);
}

} // namespace

int main(int count, char** arguments) {
    // Qt aborts without a display, before the arguments are even read.
    const bool headless = !has_display();
    if (headless)
        qputenv("QT_QPA_PLATFORM", "offscreen");
    if (qEnvironmentVariableIsEmpty("QT_LOGGING_RULES"))
        qputenv("QT_LOGGING_RULES", "default.warning=false");
    const QApplication application(count, arguments);
    QApplication::setApplicationName("unravel");
    QApplication::setDesktopFileName("unravel");
    // Other styles ignore the palette.
    QApplication::setStyle("Fusion");

    QCommandLineParser parser;
    parser.setApplicationDescription("Replays, reorders and bisects a trace.\n\nExample:\n  unravel gui lock.unravel");
    parser.addPositionalArgument("TRACE", "The trace to open", "[TRACE]");
    parser.addOptions({{{"h", "help"}, "Print this help"},
                       {"program", "Where the trace's program is now", "FILE"},
                       {"theme", "light or dark (default: as last chosen)", "NAME"},
                       {"screenshot", "Save a picture of the window as PNG, and exit", "FILE"}});
    if (!parser.parse(QApplication::arguments()))
        return refuse(parser.errorText() + " See 'unravel gui --help'");
    if (parser.isSet("help"))
        parser.showHelp();
    const QStringList traces = parser.positionalArguments();
    if (traces.size() > 1)
        return refuse("gui opens one trace at a time; see 'unravel gui --help'");
    if (headless && !parser.isSet("screenshot"))
        return refuse("there is no display; use 'unravel show' in a terminal, or --screenshot FILE.png for a picture");

    const qsizetype theme = QStringList{"light", "dark"}.indexOf(parser.value("theme"));
    if (parser.isSet("theme") && theme < 0)
        return refuse("--theme takes light or dark");

    using namespace unravel::gui;
    MainWindow window(!parser.isSet("screenshot"));
    if (parser.isSet("screenshot"))
        window.resize(1366, 768);
    if (theme >= 0)
        window.set_appearance(theme == 0 ? Appearance::Light : Appearance::Dark);
    if (parser.isSet("program"))
        window.bench().lab.set_program(to_path(parser.value("program")));
    if (!traces.empty())
        window.bench().session.open(to_path(traces.front()));
    window.show();
    return parser.isSet("screenshot") ? save_screenshot(window, parser.value("screenshot")) : QApplication::exec();
}
