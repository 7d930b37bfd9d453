#include "gui/main_window.hpp"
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
    while (window.session().worker().is_busy())
        QApplication::processEvents(QEventLoop::WaitForMoreEvents);
    if (!window.session().problem().isEmpty())
        return refuse(window.session().problem());
    // The banner's new height takes a round of events to reach the layout.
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

    QCommandLineParser parser;
    parser.setApplicationDescription("Replays, reorders and bisects a trace.");
    parser.addPositionalArgument("TRACE", "The trace to open", "[TRACE]");
    parser.addOptions({{{"h", "help"}, "Print this help"},
                       {"program", "Where the trace's program is now", "FILE"},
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

    unravel::gui::MainWindow window;
    if (parser.isSet("program"))
        window.session().set_program(QFile::encodeName(parser.value("program")).toStdString());
    if (!traces.empty())
        window.session().open(QFile::encodeName(traces.front()).toStdString());
    window.show();
    return parser.isSet("screenshot") ? save_screenshot(window, parser.value("screenshot")) : QApplication::exec();
}
