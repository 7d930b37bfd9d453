#include "gui/main_window.hpp"

#include "gui/model/text.hpp"
#include "gui/timeline/timeline_view.hpp"
#include "gui/views/banner.hpp"
#include "gui/views/keys_dialog.hpp"
#include "gui/views/source_view.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/text.hpp"

#include <QDockWidget>
#include <QDropEvent>
#include <QFileDialog>
#include <QHeaderView>
#include <QLabel>
#include <QMenuBar>
#include <QMimeData>
#include <QProgressBar>
#include <QStatusBar>
#include <QTableView>
#include <QToolBar>
#include <QToolButton>
#include <QVBoxLayout>

namespace unravel::gui {
namespace {

using Direction = Player::Direction;
using Side = replay::Move::Side;

constexpr double zoom_step = 1.4;
constexpr double pan_step = 0.15;
/// Playing crosses the view in about this many ticks, however far it is zoomed out.
constexpr double ticks_per_view = 40;

std::filesystem::path to_path(const QString& name) {
    return QFile::encodeName(name).toStdString();
}

QLabel* plain_label() {
    auto* label = new QLabel;
    label->setTextFormat(Qt::PlainText);
    return label;
}

} // namespace

MainWindow::MainWindow() {
    setAcceptDrops(true);
    resize(1280, 720);
    add_views();
    QToolBar* tools = addToolBar(tr("Tools"));
    tools->setMovable(false);
    add_file_menu(tools);
    add_replay_menu(tools);
    add_schedule_menu(tools);
    add_view_menu();
    add_status_bar();
    connect(&session_, &Session::status_changed, this, &MainWindow::refresh);
    connect(&session_, &Session::cursor_changed, this, &MainWindow::refresh);
    connect(&session_.worker(), &Worker::changed, this, &MainWindow::refresh);
    connect(timeline_, &TimelineView::view_changed, this, [this] {
        player_.set_stride(static_cast<std::size_t>(timeline_->layout().visible_columns() / ticks_per_view));
    });
    timeline_->setFocus();
    refresh();
}

MainWindow::~MainWindow() {
    // The views refer to the members, which would otherwise go first.
    qDeleteAll(findChildren<QDockWidget*>());
    delete centralWidget();
}

void MainWindow::add_views() {
    timeline_ = new TimelineView(session_);
    auto* centre = new QWidget;
    auto* column = new QVBoxLayout(centre);
    column->setContentsMargins({});
    column->setSpacing(1);
    column->addWidget(new Banner(session_));
    column->addWidget(timeline_, 1);
    setCentralWidget(centre);

    const auto dock = [&](const QString& title, QWidget* view) {
        auto* holder = new QDockWidget(title);
        holder->setWidget(view);
        addDockWidget(Qt::BottomDockWidgetArea, holder);
        return holder;
    };
    auto* source = new SourceView(session_);
    QDockWidget* source_dock = dock(tr("Source"), source);
    connect(source, &SourceView::file_changed, source_dock,
            [=](QString name) { source_dock->setWindowTitle(tr("Source: %1").arg(name.replace('&', "&&"))); });

    auto* table = new QTableView;
    table->setAccessibleName(tr("Variables"));
    table->setModel(&variables_);
    table->setFrameShape(QFrame::NoFrame);
    table->setShowGrid(false);
    table->setWordWrap(false);
    table->setSelectionBehavior(QAbstractItemView::SelectRows);
    table->verticalHeader()->hide();
    table->verticalHeader()->setDefaultSectionSize(fontMetrics().height() + 6);
    table->horizontalHeader()->setDefaultAlignment(Qt::AlignLeft);
    table->horizontalHeader()->setDefaultSectionSize(140);
    table->horizontalHeader()->setStretchLastSection(true);
    connect(table, &QTableView::activated, this, [this](const QModelIndex& index) {
        if (const auto write = variables_.last_write(index.row()))
            session_.set_cursor(*write);
    });
    QDockWidget* variables_dock = dock(tr("Variables"), table);
    resizeDocks({source_dock, variables_dock}, {3, 2}, Qt::Horizontal);
    resizeDocks({source_dock}, {250}, Qt::Vertical);
}

QAction* MainWindow::add_command(QMenu* menu, const char* name, const QString& text, const QKeySequence& key,
                                 Condition is_possible, std::function<void()> run) {
    QAction* action = menu->addAction(text);
    action->setObjectName(name);
    action->setShortcut(key);
    if (!key.isEmpty())
        action->setToolTip(tr("%1 (%2)").arg(action->iconText(), key.toString(QKeySequence::NativeText)));
    connect(action, &QAction::triggered, this, std::move(run));
    commands_.emplace_back(action, std::move(is_possible));
    return action;
}

void MainWindow::add_file_menu(QToolBar* tools) {
    QMenu* menu = menuBar()->addMenu(tr("&File"));
    const Condition has_trace = [this] { return session_.run() != nullptr; };
    tools->addAction(add_command(menu, "open", tr("&Open..."), QKeySequence::Open, {}, [this] { choose_trace(); }));
    tools->addAction(
        add_command(menu, "save", tr("&Save As..."), QKeySequence::Save, has_trace, [this] { choose_save_path(); }));
    add_command(menu, "locate", tr("&Locate Program..."), {}, has_trace, [this] { choose_program(); });
    menu->addSeparator();
    add_command(menu, "quit", tr("&Quit"), Qt::CTRL | Qt::Key_Q, {}, [this] { close(); });
    tools->addSeparator();
}

void MainWindow::add_replay_menu(QToolBar* tools) {
    QMenu* menu = menuBar()->addMenu(tr("&Replay"));
    const Condition has_events = [this] { return session_.has_events(); };
    const auto add_step = [&](const char* name, const QString& text, const QKeySequence& key, std::ptrdiff_t events) {
        tools->addAction(add_command(menu, name, text, key, has_events, [this, events] {
            player_.stop();
            session_.step(events);
        }));
    };
    const auto add_play = [&](const char* name, const QString& text, const QKeySequence& key, Direction direction) {
        QAction* action = add_command(menu, name, text, key, has_events, [=, this] { player_.toggle(direction); });
        action->setCheckable(true);
        connect(&player_, &Player::changed, action,
                [=, this] { action->setChecked(player_.direction() == direction); });
        tools->addAction(action);
    };
    add_step("first", tr("&First"), Qt::Key_Home, -INT64_MAX / 2);
    add_play("play-back", tr("Play B&ack"), Qt::SHIFT | Qt::Key_F5, Direction::Backwards);
    add_step("step-back", tr("Step &Back"), Qt::SHIFT | Qt::Key_F10, -1);
    add_step("step", tr("&Step"), Qt::Key_F10, 1);
    add_play("play", tr("&Play"), Qt::Key_F5, Direction::Forwards);
    add_step("last", tr("&Last"), Qt::Key_End, INT64_MAX / 2);
    tools->addSeparator();
}

void MainWindow::add_schedule_menu(QToolBar* tools) {
    QMenu* menu = menuBar()->addMenu(tr("&Schedule"));
    const Condition has_events = [this] { return session_.has_events(); };
    const Condition can_undo = [this] { return session_.can_undo(); };
    const Condition can_redo = [this] { return session_.can_redo(); };
    const Condition can_bisect = [this] { return session_.can_bisect() && !session_.worker().is_busy(); };
    const Condition has_twin = [this] { return session_.variant() != nullptr && session_.variant()->twin; };
    tools->addAction(add_command(menu, "undo", tr("&Undo"), QKeySequence::Undo, can_undo, [this] { session_.undo(); }));
    tools->addAction(add_command(menu, "redo", tr("&Redo"), QKeySequence::Redo, can_redo, [this] { session_.redo(); }));
    add_command(menu, "earlier", tr("Move Event &Earlier"), Qt::ALT | Qt::Key_Left, has_events,
                [this] { session_.nudge(Side::Before); });
    add_command(menu, "later", tr("Move Event &Later"), Qt::ALT | Qt::Key_Right, has_events,
                [this] { session_.nudge(Side::After); });
    menu->addSeparator();
    tools->addSeparator();
    QAction* bisect =
        add_command(menu, "bisect", tr("&Bisect"), Qt::CTRL | Qt::Key_B, can_bisect, [this] { session_.bisect(); });
    QFont bold = font();
    bold.setBold(true);
    bisect->setFont(bold);
    tools->addAction(bisect);
    tools->addAction(
        add_command(menu, "twin", tr("Swap with &Twin"), Qt::Key_T, has_twin, [this] { session_.show_twin(); }));
    add_command(menu, "cancel", tr("&Cancel"), Qt::Key_Escape, {}, [this] { cancel(); });
}

void MainWindow::add_view_menu() {
    QMenu* menu = menuBar()->addMenu(tr("&View"));
    const Condition has_events = [this] { return session_.has_events(); };
    add_command(menu, "zoom-in", tr("Zoom &In"), Qt::Key_W, has_events, [this] { timeline_->zoom(zoom_step); });
    add_command(menu, "zoom-out", tr("Zoom &Out"), Qt::Key_S, has_events, [this] { timeline_->zoom(1 / zoom_step); });
    add_command(menu, "pan-left", tr("Pan &Left"), Qt::Key_A, has_events, [this] { timeline_->pan(-pan_step); });
    add_command(menu, "pan-right", tr("Pan &Right"), Qt::Key_D, has_events, [this] { timeline_->pan(pan_step); });
    add_command(menu, "focus", tr("&Focus on the Cursor"), Qt::Key_F, has_events,
                [this] { timeline_->focus_cursor(); });
    add_command(menu, "whole", tr("&Whole Run"), Qt::Key_0, has_events, [this] { timeline_->show_everything(); });
    menu->addSeparator();
    for (const QDockWidget* dock : findChildren<QDockWidget*>())
        menu->addAction(dock->toggleViewAction());

    add_command(menuBar()->addMenu(tr("&Help")), "keys", tr("&Keys"), Qt::Key_Question, {}, [this] {
        QList<QAction*> actions;
        for (const auto& command : commands_)
            actions.push_back(command.first);
        show_keys(this, actions);
    });
}

void MainWindow::add_status_bar() {
    status_ = plain_label();
    // A long sentence is cut off rather than widen the window.
    status_->setSizePolicy(QSizePolicy::Ignored, QSizePolicy::Preferred);
    counts_ = plain_label();
    auto* bar = new QProgressBar;
    bar->setRange(0, 0);
    bar->setMaximumSize(120, fontMetrics().height());
    auto* stop = new QToolButton;
    stop->setDefaultAction(findChild<QAction*>("cancel"));
    stop->setMaximumHeight(fontMetrics().height() + 4);
    busy_ = new QWidget;
    auto* row = new QHBoxLayout(busy_);
    row->setContentsMargins({});
    row->addWidget(bar);
    row->addWidget(stop);
    counts_->setMinimumHeight(stop->maximumHeight());
    statusBar()->addWidget(status_, 1);
    statusBar()->addPermanentWidget(busy_);
    statusBar()->addPermanentWidget(counts_);
}

void MainWindow::choose_trace() {
    const QString name =
        QFileDialog::getOpenFileName(this, tr("Open a Trace"), QFile::decodeName(session_.path().parent_path().c_str()),
                                     tr("Traces (*.unravel);;All files (*)"));
    if (!name.isEmpty())
        session_.open(to_path(name));
}

void MainWindow::choose_save_path() {
    std::filesystem::path suggestion = session_.path();
    if (const Variant& variant = *session_.variant(); !variant.is_saved)
        suggestion.replace_extension().concat(variant.origin == Variant::Origin::Bisect ? "-bisected.unravel"
                                              : variant.origin == Variant::Origin::Twin ? "-twin.unravel"
                                                                                        : "-reordered.unravel");
    const QString name = QFileDialog::getSaveFileName(this, tr("Save This Run"), QFile::decodeName(suggestion.c_str()),
                                                      tr("Traces (*.unravel)"));
    if (!name.isEmpty())
        session_.save(to_path(name));
}

void MainWindow::choose_program() {
    if (const QString name = QFileDialog::getOpenFileName(this, tr("Locate the Trace's Program")); !name.isEmpty())
        session_.set_program(to_path(name));
}

void MainWindow::cancel() {
    if (timeline_->cancel_drag())
        return;
    player_.stop();
    session_.worker().cancel();
}

void MainWindow::refresh() {
    for (const auto& [action, is_possible] : commands_)
        action->setEnabled(!is_possible || is_possible());
    busy_->setVisible(session_.worker().is_busy());
    const Variant* variant = session_.variant();
    QString status = session_.worker().activity();
    if (status.isEmpty() && session_.has_events())
        status = to_qt(replay::clause_of(variant->run->trace, session_.cursor()));
    status_->setText(status);
    if (variant == nullptr)
        return setWindowTitle("unravel");
    const trace::Outcome& outcome = variant->run->trace.outcome;
    counts_->setText(
        to_qt(replay::counted(outcome.events, "event") + ", " + replay::counted(outcome.preemptions, "preemption")));
    setWindowTitle(to_qt(replay::printable(session_.path().filename().string())) + "[*] - unravel");
    setWindowModified(!variant->is_saved);
}

void MainWindow::dragEnterEvent(QDragEnterEvent* event) {
    if (const QList<QUrl> files = event->mimeData()->urls(); files.size() == 1 && files.front().isLocalFile())
        event->acceptProposedAction();
}

void MainWindow::dropEvent(QDropEvent* event) {
    if (const QList<QUrl> files = event->mimeData()->urls(); !files.empty())
        session_.open(to_path(files.front().toLocalFile()));
}

} // namespace unravel::gui
