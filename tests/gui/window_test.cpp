// The start page, files, preferences and the rest of the window.
#include "gui/user.hpp"
#include "gui/views/theme.hpp"
#include "support/hostile.hpp"

#include <QAbstractButton>
#include <QDropEvent>
#include <QHeaderView>
#include <QInputDialog>
#include <QLabel>
#include <QMessageBox>
#include <QMimeData>
#include <QPlainTextEdit>
#include <QPushButton>
#include <QTest>
#include <QXmlStreamReader>

namespace unravel::test {

namespace {

using trace::EventIndex;
using trace::Verdict;

std::function<void(QWidget*)> pressing(QMessageBox::StandardButton button) {
    return [button](QWidget* dialog) {
        QTest::mouseClick(qobject_cast<QMessageBox*>(dialog)->button(button), Qt::LeftButton);
    };
}

void drop_file(User& user, const std::filesystem::path& path) {
    QMimeData files;
    files.setUrls({QUrl::fromLocalFile(path.c_str())});
    QDragEnterEvent enter({50, 50}, Qt::CopyAction, &files, Qt::LeftButton, {});
    QApplication::sendEvent(&user.window, &enter);
    REQUIRE(enter.isAccepted());
    QDropEvent drop({50, 50}, Qt::CopyAction, &files, Qt::LeftButton, {});
    QApplication::sendEvent(&user.window, &drop);
    user.wait_for_work();
}

TEST_CASE("the start page compiles and runs a source file, and shows the compiler's errors") {
    const Workspace here;
    here.write("my test.c", "int main(int count, char** words) { return count == 3 ? missing : 0; }\n");
    User user(here);
    drop_file(user, here.path("my test.c"));
    user.press(Qt::Key_Return);
    CHECK_THAT(user.named<QPlainTextEdit>("Messages").toPlainText().toStdString(),
               mentions("my test.c:1:") && mentions("missing"));

    here.write("my test.c", "int main(int count, char** words) { return count == 3 ? words[2][1] : 0; }\n");
    user.click(user.named("Arguments"));
    user.type("one \"t wo\"");
    const auto [key, title] =
        GENERATE(table<Qt::Key, std::string>({{Qt::Key_R, "record, sc"}, {Qt::Key_V, "verify, sc"}}));
    QTest::keyClick(&user.named("Mode"), key);
    user.click(*user.window.findChild<QPushButton*>("run"));
    CHECK_THAT(user.banner(), mentions("exited with status 32"));
    CHECK(user.session().variant()->title.toStdString() == title);
}

TEST_CASE("one click runs a sample, and an unsaved run is not lost without asking") {
    const Workspace here;
    User user(here);
    user.click_row("Samples", "textbook/polite_backoff");
    CHECK_THAT(user.banner(), mentions("livelock: "));
    const gui::Scene& scene = user.timeline().scene();
    CHECK(scene.first_visible() <= user.trace().outcome.cycle->start);

    user.answering(pressing(QMessageBox::Cancel), [&] { user.press(Qt::Key_Q, Qt::ControlModifier); });
    CHECK(user.window.isVisible());
    here.must("mkdir kept");
    user.answering(
        [&](QWidget* question) {
            QTimer::singleShot(0, question->parent(),
                               [&] { type_path(QApplication::activeModalWidget(), here.path("kept")); });
            pressing(QMessageBox::SaveAll)(question);
        },
        [&] { user.press(Qt::Key_N, Qt::ControlModifier); });
    here.check_replay("kept/polite_backoff-1.unravel", "livelock");
    CHECK(user.named("Start page").isVisible());

    user.click_row("Samples", "textbook/peterson_volatile");
    CHECK_THAT(user.banner(), mentions("store buffer"));
    user.answering(pressing(QMessageBox::Discard), [&] { user.press(Qt::Key_Q, Qt::ControlModifier); });
    CHECK(!user.window.isVisible());
}

TEST_CASE("the layout, the colours and the recent files are remembered") {
    const Workspace here;
    here.unravel("explore -o t.unravel -- " + built_sample("check_then_set"));
    {
        User user(here);
        drop_file(user, here.path("t.unravel"));
        user.click(
            *user.window.findChild<QDockWidget*>("source")->findChild<QAbstractButton*>("qt_dockwidget_closebutton"));
        user.click_menu("Colours", "dark");
        user.press(Qt::Key_Q, Qt::ControlModifier);
    }
    User user(here);
    CHECK(gui::Theme().paper.lightness() < 64);
    user.click_row("Recent traces", "t.unravel");
    CHECK(user.trace().outcome.verdict == Verdict::MutualExclusion);
    CHECK(!user.source().isVisible());
    user.click_menu("View", "reset");
    CHECK(user.source().isVisible());
    user.click_menu("Colours", "light");
    CHECK(user.timeline().grab().toImage().pixelColor(2, 2).lightness() > 200);
    CHECK(user.window.size() == QSize(1366, 768));

    for (const QWidget* widget : user.window.findChildren<QWidget*>()) {
        const bool takes_input =
            widget->inherits("QAbstractScrollArea") || widget->inherits("QLineEdit") || widget->inherits("QComboBox");
        INFO(widget->metaObject()->className());
        if (takes_input && widget->window() == &user.window && !widget->inherits("QHeaderView"))
            CHECK(!widget->accessibleName().isEmpty());
    }
    std::set<QKeySequence> keys;
    for (const QAction* action : user.window.findChildren<QAction*>())
        CHECK((action->shortcut().isEmpty() || keys.insert(action->shortcut()).second));
}

TEST_CASE("the view exports as PNG and SVG, and the source opens in an editor") {
    const Workspace here;
    here.write("a.c", "#include <assert.h>\nint main(void) { assert(!\"<b>bold</b>\"); }\n");
    here.write("edit", "#!/bin/sh\n{ echo \"$1\"; cat \"$2\"; } >" + here.path("part").string() + "; mv " +
                           here.path("part").string() + " " + here.path("edited").string() + "\n");
    here.must("chmod +x edit && unravel cc a.c -o a");
    here.unravel("record -o t.unravel -- ./a");
    here.write("a.c", "changed since");
    User user(here);
    user.open("t.unravel");
    CHECK_THAT(user.banner(), mentions("<b>bold</b>"));
    user.choose_file(Qt::Key_P, here.path("view.png"));
    CHECK(QImage(here.path("view.png").c_str()).width() >= user.timeline().viewport()->width());
    user.choose_file(Qt::Key_P, here.path("view.svg"));
    QStringList texts;
    QXmlStreamReader drawing(QString::fromStdString(here.read("view.svg")));
    while (!drawing.atEnd())
        if (drawing.readNext() == QXmlStreamReader::Characters)
            texts << drawing.text().toString();
    CHECK(!drawing.hasError());
    CHECK(texts.contains("assert"));

    user.answering(
        [&](QWidget* dialog) {
            QTest::keyClicks(dialog->findChild<QLineEdit*>(), QString(here.path("edit").c_str()) + " +{line} {file}");
            QTest::keyClick(dialog, Qt::Key_Return);
        },
        [&] { user.click_menu("File", "editor"); });
    user.press(Qt::Key_E, Qt::ControlModifier);
    REQUIRE(QTest::qWaitFor([&] { return std::filesystem::exists(here.path("edited")); }, longest_wait_ms));
    CHECK_THAT(here.read("edited"), mentions("+2\n#include <assert.h>"));
}

TEST_CASE("the File menu writes a report, a zip and an export, and a packed program runs only when the user agrees") {
    const Workspace here;
    write_hostile_trace(here, "t.unravel");
    User user(here);
    user.open("t.unravel");
    CHECK_THAT(user.banner(), mentions("<img src=x"));
    for (const QLabel* label : user.window.findChildren<QLabel*>())
        CHECK((label->textFormat() == Qt::PlainText || !label->text().contains("<img")));
    user.choose_file(Qt::Key_R, here.path("page.md"));
    CHECK_THAT(here.read("page.md"), mentions("### mutual-exclusion"));
    user.choose_file(Qt::Key_P, here.path("flows"), Qt::ShiftModifier);
    CHECK(Json::parse(here.read("flows.json")).contains("traceEvents"));
    user.answering(
        [&](QWidget* dialog) {
            for (const char* name : {"output", "program"})
                QTest::keyClick(dialog->findChild<QWidget*>(name), Qt::Key_Space);
            QTimer::singleShot(0, dialog->parent(),
                               [&] { type_path(QApplication::activeModalWidget(), here.path("bug.zip")); });
            QTest::keyClick(dialog, Qt::Key_Return);
        },
        [&] { user.press(Qt::Key_K, Qt::ControlModifier); });
    here.must("rm check_then_set");
    user.open("bug.zip");
    CHECK(user.trace().standard_output.empty());

    for (const auto answer : {QMessageBox::No, QMessageBox::Yes}) {
        user.answering(
            [&](QWidget* dialog) {
                CHECK_THAT(qobject_cast<QMessageBox*>(dialog)->text().toStdString(), mentions("./check_then_set"));
                pressing(answer)(dialog);
            },
            [&] { user.press(Qt::Key_B, Qt::ControlModifier); });
        CHECK(user.session().can_undo() == (answer == QMessageBox::Yes));
    }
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
