#include "gui/user.hpp"

#include "gui/views/banner.hpp"
#include "replay/inspect/describe.hpp"

#include <QAbstractItemModelTester>
#include <QFileDialog>
#include <QMenuBar>
#include <QTableView>
#include <QTest>
#include <QToolBar>
#include <QWindow>

namespace unravel::test {

namespace {

/// The model tester reports through Qt's log, and so does Qt before it aborts.
void fail_on_error(QtMsgType type, const QMessageLogContext& context, const QString& message) {
    if (type == QtFatalMsg || (context.category != nullptr && std::string_view(context.category) == "qt.modeltest"))
        FAIL_CHECK(message.toStdString());
}

void add_rows(const QAbstractItemModel& model, const QModelIndex& parent, QStringList& lines) {
    for (int row = 0; row < model.rowCount(parent); ++row) {
        QStringList cells;
        for (int column = 0; column < model.columnCount(parent); ++column)
            cells << model.index(row, column, parent).data().toString();
        cells.removeAll(QString());
        lines << cells.join(" | ");
        if (model.hasChildren(model.index(row, 0, parent)))
            add_rows(model, model.index(row, 0, parent), lines);
    }
}

} // namespace

Application::Application(const Workspace& here) {
    qputenv("XDG_CONFIG_HOME", here.path("config").c_str());
    qputenv("XDG_CACHE_HOME", here.path("cache").c_str());
    QApplication::setAttribute(Qt::AA_DontUseNativeDialogs);
    application_.emplace(count_, &arguments_);
    QSettings::setPath(QSettings::NativeFormat, QSettings::UserScope, here.path("config").c_str());
    qInstallMessageHandler(fail_on_error);
}

User::User(const Workspace& here) : application(here), here_(here) {
    for (const QAbstractItemView* view : window.findChildren<QTableView*>())
        new QAbstractItemModelTester(view->model(), QAbstractItemModelTester::FailureReportingMode::Warning,
                                     view->model());
    window.resize(1366, 768);
    window.show();
    activate();
}

void User::activate() {
    window.activateWindow();
    REQUIRE(QTest::qWaitForWindowActive(&window, longest_wait_ms));
}

void User::wait_for_work() {
    QApplication::processEvents();
    REQUIRE(QTest::qWaitFor(
        [&] {
            return !window.bench().is_busy() && !session().analyst().is_busy() && !timeline().drag().judge().is_busy();
        },
        longest_wait_ms));
    // A new size takes a round of events to reach each level of the layout.
    for (int round = 0; round < 4; ++round)
        QApplication::processEvents();
}

void User::press(Qt::Key key, Qt::KeyboardModifiers modifiers) {
    QTest::keyClick(window.windowHandle(), key, modifiers);
    wait_for_work();
}

void User::type(const QString& text) {
    QTest::keyClicks(QApplication::focusWidget(), text);
}

void User::answering(const std::function<void(QWidget*)>& answer, const std::function<void()>& action) {
    QTimer watcher;
    QObject::connect(&watcher, &QTimer::timeout, [&] {
        if (QWidget* dialog = QApplication::activeModalWidget()) {
            watcher.stop();
            answer(dialog);
        }
    });
    watcher.start(10);
    action();
    REQUIRE(!watcher.isActive());
    if (window.isVisible())
        activate();
    wait_for_work();
}

void type_path(QWidget* dialog, const std::filesystem::path& path) {
    auto* field = dialog->findChild<QLineEdit*>("fileNameEdit");
    field->setText(path.c_str());
    QTest::keyClick(field, Qt::Key_Return);
}

void User::choose_file(Qt::Key key, const std::filesystem::path& path, Qt::KeyboardModifiers more) {
    answering([&](QWidget* dialog) { type_path(dialog, path); }, [&] { press(key, Qt::ControlModifier | more); });
}

void User::click(QWidget& widget, QPoint at) {
    REQUIRE(widget.isVisible());
    QTest::mouseClick(window.windowHandle(), Qt::LeftButton, {},
                      widget.mapTo(&window, at.isNull() ? widget.rect().center() : at));
    wait_for_work();
}

void User::click_tool(const char* name) {
    click(*window.findChild<QToolBar*>()->widgetForAction(window.findChild<QAction*>(name)));
}

void User::click_menu(const QString& title, const char* name) {
    auto* action = window.findChild<QAction*>(name);
    auto* menu = qobject_cast<QMenu*>(action->parent());
    REQUIRE(menu->title().remove('&') == title);
    menu->popup(window.pos());
    QTest::mouseClick(menu, Qt::LeftButton, {}, menu->actionGeometry(action).center());
    activate();
    wait_for_work();
}

QPoint User::at(trace::EventIndex index) {
    const QPointF centre = timeline().scene().centre_of(index);
    REQUIRE(timeline().scene().geometry.area().contains(centre));
    return timeline().viewport()->mapTo(&window, centre.toPoint());
}

void User::click_event(trace::EventIndex index) {
    click(window, at(index));
}

void User::click_row(const QString& list, const QString& text) {
    auto& view = named<QTreeWidget>(list);
    for (const Qt::MatchFlag how : {Qt::MatchStartsWith, Qt::MatchContains}) {
        for (int column = 0; column < view.columnCount(); ++column) {
            const QList<QTreeWidgetItem*> rows =
                view.findItems(text, how | Qt::MatchRecursive | Qt::MatchCaseSensitive, column);
            if (rows.empty())
                continue;
            view.scrollToItem(rows.front());
            const QRect place = view.visualItemRect(rows.front());
            return click(*view.viewport(), {std::max(place.left(), 0) + 8, place.center().y()});
        }
    }
    FAIL("no row mentions " << text.toStdString() << " in\n" << rows_of(list));
}

void User::click_link(const QString& text) {
    auto& view = *window.findChild<gui::Banner*>();
    QTextCursor found = view.document()->find(text);
    REQUIRE(!found.isNull());
    found.setPosition(found.selectionStart() + 2);
    click(*view.viewport(), view.cursorRect(found).center());
}

void User::carry_before(trace::EventIndex event, trace::EventIndex anchor) {
    const QPoint from = at(event);
    pointer_ = {at(anchor).x() - static_cast<int>(timeline().scene().geometry.column() / 2), from.y()};
    QTest::mousePress(window.windowHandle(), Qt::LeftButton, {}, from);
    QTest::mouseMove(window.windowHandle(), (from + pointer_) / 2);
    QTest::mouseMove(window.windowHandle(), pointer_);
    wait_for_work();
}

void User::drop() {
    QTest::mouseRelease(window.windowHandle(), Qt::LeftButton, {}, pointer_);
    wait_for_work();
}

void User::drag_before(trace::EventIndex event, trace::EventIndex anchor) {
    carry_before(event, anchor);
    drop();
}

const trace::Trace& User::trace() {
    INFO(session().problem().toStdString());
    REQUIRE(session().run() != nullptr);
    return session().run()->trace;
}

trace::EventIndex User::find(const std::string& text) {
    for (trace::EventIndex index = 0; index < trace().size(); ++index)
        if (replay::clause_of(trace(), index).starts_with(text))
            return index;
    FAIL("no event is " << text);
    return 0;
}

std::string User::clause_at_cursor() {
    return replay::clause_of(trace(), session().cursor());
}

std::string User::rows_of(const QString& name) {
    const auto& view = named<QAbstractItemView>(name);
    REQUIRE(view.isVisible());
    QStringList lines;
    add_rows(*view.model(), {}, lines);
    return lines.join('\n').toStdString();
}

std::string User::banner() {
    return window.findChild<gui::Banner*>()->toPlainText().toStdString();
}

} // namespace unravel::test
