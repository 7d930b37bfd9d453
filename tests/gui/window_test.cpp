// Drives the real window with mouse and keys. CTest runs these on a virtual X server.
#include "gui/main_window.hpp"
#include "gui/timeline/timeline_view.hpp"
#include "gui/views/banner.hpp"
#include "gui/views/source_view.hpp"
#include "replay/inspect/describe.hpp"
#include "support/workspace.hpp"

#include <QApplication>
#include <QFileDialog>
#include <QLineEdit>
#include <QTableView>
#include <QTest>
#include <QTimer>
#include <QToolBar>

namespace unravel::test {
namespace {

using trace::EventIndex;
using trace::Verdict;

constexpr int patience_ms = 120'000;

class Application {
public:
    Application() { QApplication::setAttribute(Qt::AA_DontUseNativeDialogs); }

private:
    int count_ = 1;
    std::string name_ = "unravel-test";
    char* arguments_ = name_.data();
    QApplication application_{count_, &arguments_};
};

class User {
public:
    User() {
        window.show();
        activate();
    }

    void press(Qt::Key key, Qt::KeyboardModifiers modifiers = {}) {
        QTest::keyClick(window.windowHandle(), key, modifiers);
        wait_for_work();
    }

    /// Presses Ctrl and the key, and types the path into the dialog that opens.
    void choose_file(Qt::Key key, const std::filesystem::path& path) {
        QTimer typist;
        QObject::connect(&typist, &QTimer::timeout, [&] {
            auto* dialog = qobject_cast<QFileDialog*>(QApplication::activeModalWidget());
            if (dialog == nullptr)
                return;
            typist.stop();
            auto* field = dialog->findChild<QLineEdit*>("fileNameEdit");
            field->setText(path.c_str());
            QTest::keyClick(field, Qt::Key_Return);
        });
        typist.start(10);
        press(key, Qt::ControlModifier);
        activate();
    }

    void click_tool(const char* name) {
        QTest::mouseClick(window.findChild<QToolBar*>()->widgetForAction(window.findChild<QAction*>(name)),
                          Qt::LeftButton);
        wait_for_work();
    }

    void click_event(EventIndex index) { QTest::mouseClick(window.windowHandle(), Qt::LeftButton, {}, at(index)); }

    void drag_before(EventIndex event, EventIndex anchor) {
        const QPoint from = at(event);
        const QPoint to(at(anchor).x() - static_cast<int>(timeline().layout().column() / 2), from.y());
        QTest::mousePress(window.windowHandle(), Qt::LeftButton, {}, from);
        QTest::mouseMove(window.windowHandle(), (from + to) / 2);
        QTest::mouseMove(window.windowHandle(), to);
        QTest::mouseRelease(window.windowHandle(), Qt::LeftButton, {}, to);
        wait_for_work();
    }

    const trace::Trace& trace() {
        REQUIRE(session().run() != nullptr);
        return session().run()->trace;
    }

    EventIndex find(const std::string& text) {
        for (EventIndex index = 0; index < trace().size(); ++index)
            if (replay::clause_of(trace(), index).starts_with(text))
                return index;
        FAIL("no event is " << text);
        return 0;
    }

    std::string value_shown(const QString& variable) {
        const QAbstractItemModel& model = *window.findChild<QTableView*>()->model();
        for (int row = 0; row < model.rowCount(); ++row)
            if (model.index(row, 0).data() == variable)
                return model.index(row, 1).data().toString().toStdString();
        return "not shown";
    }

    gui::Session& session() { return window.session(); }
    gui::TimelineView& timeline() { return *window.findChild<gui::TimelineView*>(); }
    std::string banner() { return window.findChild<gui::Banner*>()->toPlainText().toStdString(); }
    int source_line() { return window.findChild<gui::SourceView*>()->current_line(); }

    Application application;
    gui::MainWindow window;

private:
    void activate() {
        window.activateWindow();
        REQUIRE(QTest::qWaitForWindowActive(&window, patience_ms));
    }

    void wait_for_work() {
        REQUIRE(QTest::qWaitFor([&] { return !session().worker().is_busy(); }, patience_ms));
    }

    QPoint at(EventIndex index) {
        const QPointF centre = timeline().layout().centre_of(index, trace().event(index).thread);
        REQUIRE(timeline().layout().area().contains(centre));
        return timeline().viewport()->mapTo(&window, centre.toPoint());
    }
};

TEST_CASE("a user opens a recording, steps, bisects, drags the cause away and undoes that") {
    const std::string source = "samples/check_then_set.c";
    const Workspace here;
    here.build(source);
    here.unravel("record --runs 100000 -o t.unravel -- ./check_then_set");
    User user;
    CHECK_THAT(user.banner(), mentions("Open a trace"));

    user.choose_file(Qt::Key_O, here.path("t.unravel"));
    const EventIndex last = user.trace().size() - 1;
    CHECK_THAT(user.banner(), mentions("were inside 'printer' at the same time"));
    CHECK(user.session().cursor() == last);
    CHECK(user.source_line() == line_with(source, "unravel_enter"));

    user.press(Qt::Key_F10, Qt::ShiftModifier);
    user.press(Qt::Key_Left);
    CHECK(user.session().cursor() == last - 2);
    user.press(Qt::Key_F10);
    CHECK(user.session().cursor() == last - 1);

    user.click_tool("bisect");
    REQUIRE(user.trace().outcome.cause);
    CHECK(user.trace().outcome.preemptions == 2);
    CHECK_THAT(user.banner(), mentions("while (flag[1 - me]) {") && mentions("flag[me] = 1;"));

    const trace::Cause cause = *user.trace().outcome.cause;
    const QString flag = user.trace().event(cause.second).thread == 1 ? "flag[0]" : "flag[1]";
    user.press(Qt::Key_0);
    user.click_event(cause.first);
    CHECK(user.source_line() == line_with(source, "while (flag"));
    CHECK(user.value_shown(flag) == "0");
    user.click_event(cause.second);
    CHECK(user.source_line() == line_with(source, "flag[me] = 1"));
    CHECK(user.value_shown(flag) == "1");

    user.drag_before(cause.second, cause.first);
    CHECK(user.trace().outcome.verdict == Verdict::Ok);
    CHECK_THAT(user.banner(), mentions("changed from 'mutual-exclusion' to 'ok'"));
    user.choose_file(Qt::Key_S, here.path("mended.unravel"));
    here.check_replay("mended.unravel", "ok");

    user.press(Qt::Key_Z, Qt::ControlModifier);
    CHECK(user.trace().outcome.verdict == Verdict::MutualExclusion);
    user.press(Qt::Key_T);
    CHECK(user.trace().outcome.verdict == Verdict::Ok);
}

TEST_CASE("playing runs to either end") {
    const Workspace here;
    here.build("handoff.c");
    here.unravel("explore -o t.unravel -- ./handoff");
    User user;
    user.choose_file(Qt::Key_O, here.path("t.unravel"));
    const EventIndex last = user.trace().size() - 1;

    user.session().set_cursor(2);
    user.press(Qt::Key_F5, Qt::ShiftModifier);
    CHECK(QTest::qWaitFor([&] { return user.session().cursor() == 0; }, patience_ms));
    user.session().set_cursor(last - 2);
    user.click_tool("play");
    CHECK(QTest::qWaitFor([&] { return user.session().cursor() == last; }, patience_ms));
}

TEST_CASE("what cannot be done is explained, and the open trace stays") {
    const Workspace here;
    here.build("handoff.c");
    here.unravel("explore -o t.unravel -- ./handoff");
    here.write("notes.unravel", "not a trace");
    User user;
    user.choose_file(Qt::Key_O, here.path("t.unravel"));
    user.press(Qt::Key_0);

    user.drag_before(user.find("T2 updated fallbacks"), user.find("T2 read ready"));
    CHECK_THAT(user.banner(), mentions("program order"));
    user.choose_file(Qt::Key_O, here.path("notes.unravel"));
    CHECK_THAT(user.banner(), mentions("not an unravel trace"));
    here.must("rm handoff");
    user.click_tool("bisect");
    CHECK_THAT(user.banner(), mentions("is missing") && mentions("Locate Program"));
    CHECK(user.trace().outcome.verdict == Verdict::Assertion);
    CHECK(!user.session().can_undo());
}

TEST_CASE("markup in a trace stays text") {
    const Workspace here;
    here.write("a.c", "#include <assert.h>\nint main(void) { assert(!\"<b>bold</b>\"); }\n");
    here.must("unravel cc a.c -o a");
    here.unravel("record -o t.unravel -- ./a");
    User user;
    user.choose_file(Qt::Key_O, here.path("t.unravel"));
    CHECK_THAT(user.banner(), mentions("<b>bold</b>"));
}

TEST_CASE("a screenshot needs no display, and runs nothing") {
    const Workspace here;
    here.must(fmt::format("env -u DISPLAY -u QT_QPA_PLATFORM unravel gui '{}' --screenshot shot.png",
                          source_path("tests/fixtures/format-1.unravel").string()));
    const QImage shot(here.path("shot.png").c_str());
    REQUIRE(shot.width() >= 1000);
    // The overlap of the two sections is a red area.
    int red = 0;
    for (int y = 0; y < shot.height(); ++y)
        for (int x = 0; x < shot.width(); ++x)
            red += shot.pixelColor(x, y).red() > shot.pixelColor(x, y).green() + 30;
    CHECK(red > 5000);
    CHECK(here.shell("env -u DISPLAY -u QT_QPA_PLATFORM unravel gui absent --screenshot no.png").status == 2);
}

} // namespace
} // namespace unravel::test
