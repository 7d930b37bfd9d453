#include "gui/window/main_window.hpp"

#include "gui/docks/docks.hpp"
#include "gui/model/text.hpp"
#include "gui/timeline/minimap.hpp"
#include "gui/views/banner.hpp"
#include "gui/views/widgets.hpp"
#include "gui/window/status_bar.hpp"
#include "recorder/compiler/single_file.hpp"
#include "replay/inspect/text.hpp"

#include <QApplication>
#include <QCloseEvent>
#include <QFileInfo>
#include <QMimeData>
#include <QPainter>
#include <QScreen>
#include <QSvgRenderer>
#include <QToolBar>

namespace unravel::gui {

namespace {

/// Drawn here, so that it needs no image plug-in.
QIcon application_icon() {
    QSvgRenderer drawing(QString(":/unravel.svg"));
    QIcon icon;
    for (const int side : {16, 32, 64, 256}) {
        QPixmap picture(side, side);
        picture.fill(Qt::transparent);
        QPainter painter(&picture);
        drawing.render(&painter);
        painter.end();
        icon.addPixmap(picture);
    }
    return icon;
}

} // namespace

MainWindow::MainWindow(bool remembers) : preferences_(remembers) {
    setAcceptDrops(true);
    setWindowIcon(application_icon());
    set_appearance(static_cast<Appearance>(std::clamp(preferences_.get("appearance").toInt(), 0, 2)));
    if (!restoreGeometry(preferences_.get("geometry").toByteArray()))
        resize(QSize(1366, 768).boundedTo(screen()->availableSize() - QSize(0, 40)));
    layout_ = preferences_.get("layout").toByteArray();
    add_views();
    add_docks();
    add_menus();
    setStatusBar(make_status_bar(bench_, commands_["cancel"]));

    bench_.lab.asks_to_trust = [this](const QString& command) { return files_.ask_to_trust(command); };
    connect(&files_, &FileDialogs::notice, this, [this](const QString& text) { statusBar()->showMessage(text); });
    Session& session = bench_.session;
    connect(&session, &Session::started_over, this, &MainWindow::show_page);
    for (const auto signal : {&Session::status_changed, &Session::cursor_changed})
        connect(&session, signal, this, &MainWindow::refresh);
    connect(&session.worker(), &Worker::changed, this, &MainWindow::refresh);
    connect(&bench_.navigator, &Navigator::changed, this, &MainWindow::refresh);
    connect(&bench_.lens, &Lens::changed, this, &MainWindow::refresh);
    connect(&bench_.lab, &Lab::options_changed, this, &MainWindow::refresh);
    for (QWidget* part : findChildren<QDockWidget*>())
        part->hide();
    findChild<QToolBar*>()->hide();
    start_page_->setFocus();
    refresh();
}

MainWindow::~MainWindow() {
    // The views refer to the members, which would otherwise go first.
    qDeleteAll(findChildren<QDockWidget*>());
    delete statusBar();
    delete centralWidget();
}

void MainWindow::set_appearance(Appearance appearance) {
    appearance_ = appearance;
    apply_appearance(appearance);
}

void MainWindow::add_views() {
    start_page_ = new StartPage(bench_, preferences_);
    timeline_ = new TimelineView(bench_);
    comparison_ = new ComparisonView(bench_, *timeline_);
    auto* banner = new Banner(bench_);
    auto* trace_page = new QWidget;
    QVBoxLayout* column = stack_in(trace_page);
    column->addWidget(banner);
    column->addWidget(timeline_, 10);
    column->addWidget(comparison_, 11);
    column->addWidget(new Minimap(bench_, *timeline_));
    pages_->addWidget(start_page_);
    pages_->addWidget(trace_page);
    // The page that is not shown must not hold the window open.
    start_page_->setMinimumSize(1, 1);
    setCentralWidget(pages_);

    connect(start_page_, &StartPage::open_requested, &files_, &FileDialogs::open);
    connect(start_page_, &StartPage::browse_requested, &files_, &FileDialogs::choose_and_open);
    connect(banner, &Banner::locate_requested, &files_, &FileDialogs::locate_program, Qt::QueuedConnection);
    connect(timeline_, &TimelineView::view_changed, this, [this] {
        // Playing crosses the view in about this many ticks, however far it is zoomed out.
        constexpr double ticks_per_view = 40;
        bench_.navigator.set_stride(
            static_cast<std::size_t>(timeline_->scene().geometry.visible_columns() / ticks_per_view));
    });
}

void MainWindow::add_docks() {
    setDockOptions(AllowNestedDocks | AllowTabbedDocks);
    source_ = new SourceView(bench_);
    const auto add = [&](const char* name, const QString& title, QWidget* view) {
        auto* holder = new QDockWidget(title, this);
        holder->setObjectName(name);
        holder->setWidget(view);
        addDockWidget(Qt::BottomDockWidgetArea, holder);
    };
    add("source", tr("Source"), source_);
    add("variables", tr("Variables"), make_variables_view(bench_));
    add("threads", tr("Threads"), make_threads_view(bench_, *source_));
    add("events", tr("Events"), make_events_view(bench_));
    add("races", tr("Races"), make_races_view(bench_));
    add("output", tr("Output"), make_output_view(bench_));
    add("history", tr("History"), make_history_view(bench_));
    add("drive", tr("Drive"), make_drive_view(bench_));
    add("probes", tr("Bisect"), make_bisect_view(bench_));
    add("search", tr("Search"), make_search_view(bench_, *source_));
    connect(source_, &SourceView::file_changed, this,
            [this](QString name) { dock("source")->setWindowTitle(tr("Source: %1").arg(name.replace('&', "&&"))); });
}

void MainWindow::bring_up(const char* name) {
    dock(name)->show();
    dock(name)->raise();
}

void MainWindow::reset_layout() {
    const std::vector<std::vector<const char*>> groups{
        {"source"}, {"variables", "threads", "events", "races", "output"}, {"history", "drive", "probes", "search"}};
    for (QDockWidget* each : findChildren<QDockWidget*>()) {
        each->setFloating(false);
        removeDockWidget(each);
    }
    QList<QDockWidget*> leaders;
    for (const auto& group : groups) {
        leaders << dock(group.front());
        addDockWidget(Qt::BottomDockWidgetArea, leaders.back(), Qt::Horizontal);
        leaders.back()->show();
    }
    for (const auto& group : groups) {
        for (const char* name : std::span(group).subspan(1)) {
            tabifyDockWidget(dock(group.front()), dock(name));
            dock(name)->show();
        }
        dock(group.front())->raise();
    }
    findChild<QToolBar*>()->show();
    resizeDocks(leaders, {width() * 36 / 100, width() * 40 / 100, width() * 24 / 100}, Qt::Horizontal);
    resizeDocks(leaders, QList<int>(leaders.size(), height() * 31 / 100), Qt::Vertical);
}

void MainWindow::show_page() {
    const Variant* variant = bench_.session.variant();
    const bool was_starting = pages_->currentWidget() == start_page_;
    pages_->setCurrentIndex(variant != nullptr ? 1 : 0);
    if (variant == nullptr) {
        if (!was_starting)
            layout_ = saveState();
        for (QDockWidget* each : findChildren<QDockWidget*>())
            each->hide();
        findChild<QToolBar*>()->hide();
        return start_page_->setFocus();
    }
    if (was_starting && !restoreState(layout_))
        reset_layout();
    // The docks that say most about this failure come to the front, unless the user has closed them.
    const trace::Verdict verdict = variant->verdict();
    dock(verdict == trace::Verdict::Deadlock ? "threads"
         : verdict == trace::Verdict::Race   ? "races"
                                             : "variables")
        ->raise();
    dock(variant->findings ? "search" : "history")->raise();
    timeline_->setFocus();
}

void MainWindow::refresh() {
    commands_.refresh();
    const Session& session = bench_.session;
    if (session.variant() == nullptr)
        return setWindowTitle("unravel");
    setWindowTitle(to_qt(replay::printable(session.path().filename().string())).replace("[*]", "[*][*]") +
                   "[*] - unravel");
    setWindowModified(!session.variant()->is_saved);
    if (const QString path = QFileInfo(from_path(session.path())).absoluteFilePath();
        session.variant()->is_saved && preferences_.recent_files().value(0) != path)
        preferences_.add_recent_file(path);
}

void MainWindow::closeEvent(QCloseEvent* event) {
    if (!files_.may_discard())
        return event->ignore();
    preferences_.set("geometry", saveGeometry());
    preferences_.set("layout", pages_->currentWidget() == start_page_ ? layout_ : saveState());
}

void MainWindow::dragEnterEvent(QDragEnterEvent* event) {
    if (const QList<QUrl> files = event->mimeData()->urls(); files.size() == 1 && files.front().isLocalFile())
        event->acceptProposedAction();
}

void MainWindow::dropEvent(QDropEvent* event) {
    const QString path = event->mimeData()->urls().value(0).toLocalFile();
    // A dialog must wait until the drag is over.
    const auto take = [this, path] {
        if (!recorder::is_source_file(to_path(path))) {
            files_.open(path);
        } else if (files_.may_discard()) {
            bench_.session.start_over(std::nullopt, {});
            start_page_->propose_program(path);
        }
    };
    QMetaObject::invokeMethod(this, take, Qt::QueuedConnection);
}

} // namespace unravel::gui
