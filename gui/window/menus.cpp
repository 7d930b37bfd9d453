// The main window's menus, keys and tool bar.
#include "gui/model/text.hpp"
#include "gui/views/keys_dialog.hpp"
#include "gui/views/legend.hpp"
#include "gui/window/main_window.hpp"

#include <QAbstractButton>
#include <QAbstractItemView>
#include <QMenuBar>
#include <QToolBar>

namespace unravel::gui {

void MainWindow::add_menus() {
    add_file_menu();
    add_replay_menu();
    add_schedule_menu();
    add_view_menu();
    QMenu* help = menuBar()->addMenu(tr("&Help"));
    commands_.add(help, "legend", tr("&Legend"), Qt::Key_F1, {}, [this] { show_legend(this); });
    commands_.add(help, "keys", tr("&Keys"), Qt::Key_Question, {}, [this] { show_keys(this, commands_.actions()); });
    add_tool_bar();
    for (const char* name : {"source-back", "access-back", "access", "break-line", "break-variable", "mark", "drive",
                             "pin", "hide", "show-lanes"})
        timeline_->addAction(commands_[name]);
    auto* copy = new QAction(tr("Copy"), source_);
    connect(copy, &QAction::triggered, source_, &SourceView::copy);
    source_->addActions({commands_["edit"], copy});
}

void MainWindow::add_file_menu() {
    QMenu* menu = menuBar()->addMenu(tr("&File"));
    const auto has_trace = [this] { return bench_.session.run() != nullptr; };
    commands_.add(menu, "open", tr("&Open..."), QKeySequence::Open, {}, [this] { files_.choose_and_open(); });
    commands_.add(menu, "start", tr("Start &Page"), QKeySequence::New, has_trace, [this] {
        if (files_.may_discard())
            bench_.session.start_over(std::nullopt, {});
    });
    commands_.add(menu, "save", tr("&Save As..."), QKeySequence::Save, has_trace, [this] { files_.save(); });
    commands_.add(menu, "compare-file", tr("&Compare With..."), Qt::CTRL | Qt::SHIFT | Qt::Key_O, has_trace,
                  [this] { files_.compare(); });
    menu->addSeparator();
    commands_.add(menu, "report", tr("Write a &Report..."), Qt::CTRL | Qt::Key_R, has_trace,
                  [this] { files_.write_report(); });
    commands_.add(menu, "pack", tr("Pac&k for a Bug Report..."), Qt::CTRL | Qt::Key_K, has_trace,
                  [this] { files_.pack(); });
    commands_.add(menu, "perfetto", tr("Export for Per&fetto..."), Qt::CTRL | Qt::SHIFT | Qt::Key_P, has_trace,
                  [this] { files_.export_to_perfetto(); });
    commands_.add(menu, "picture", tr("Export the &View..."), Qt::CTRL | Qt::Key_P, has_trace,
                  [this] { files_.export_picture(*timeline_, *comparison_); });
    menu->addSeparator();
    commands_.add(menu, "locate", tr("&Locate Program..."), Qt::CTRL | Qt::Key_L, has_trace,
                  [this] { files_.locate_program(); });
    commands_.add(menu, "edit", tr("Open in &Editor"), Qt::CTRL | Qt::Key_E, has_trace,
                  [this] { files_.open_in_editor(*source_); });
    commands_.add(menu, "editor", tr("E&ditor Command..."), {}, {}, [this] { files_.choose_editor(); });
    menu->addSeparator();
    commands_.add(menu, "quit", tr("&Quit"), Qt::CTRL | Qt::Key_Q, {}, [this] { close(); });
}

void MainWindow::add_replay_menu() {
    using Direction = Navigator::Direction;
    QMenu* menu = menuBar()->addMenu(tr("&Replay"));
    Navigator& navigator = bench_.navigator;
    const auto has_events = [this] { return bench_.session.has_events(); };
    const auto add_both_ways = [&](const std::string& name, void (Navigator::*go)(Direction), const QString& forwards,
                                   const QKeySequence& key, const QString& backwards, const QKeySequence& back_key) {
        commands_.add(menu, name.c_str(), forwards, key, has_events,
                      [&navigator, go] { (navigator.*go)(Direction::Forwards); });
        commands_.add(menu, (name + "-back").c_str(), backwards, back_key, has_events,
                      [&navigator, go] { (navigator.*go)(Direction::Backwards); });
    };
    add_both_ways("step", &Navigator::step, tr("&Step"), Qt::Key_F10, tr("Step &Back"), Qt::SHIFT | Qt::Key_F10);
    add_both_ways("thread", &Navigator::step_thread, tr("Step This &Thread"), Qt::Key_F11, tr("Step This Thread Back"),
                  Qt::SHIFT | Qt::Key_F11);
    add_both_ways("switch", &Navigator::to_switch, tr("Next S&witch"), Qt::Key_BracketRight, tr("Previous Switch"),
                  Qt::Key_BracketLeft);
    add_both_ways("access", &Navigator::to_access, tr("Next &Access to This Variable"), Qt::Key_Period,
                  tr("Previous Access to This Variable"), Qt::Key_Comma);
    add_both_ways("source", &Navigator::follow_link, tr("Go to the First Read of This"), Qt::SHIFT | Qt::Key_G,
                  tr("&Go to the Write That This Saw"), Qt::Key_G);
    add_both_ways("continue", &Navigator::run, tr("&Continue"), Qt::Key_F5, tr("Continue Back"),
                  Qt::SHIFT | Qt::Key_F5);
    add_both_ways("end", &Navigator::to_end, tr("&Last"), Qt::Key_End, tr("&First"), Qt::Key_Home);
    const auto add_play = [&](const char* name, const QString& text, const QKeySequence& key, Direction direction) {
        commands_.add_switch(
            menu, name, text, key, has_events, [&navigator, direction] { return navigator.playing() == direction; },
            [&navigator, direction] { navigator.toggle_play(direction); });
    };
    add_play("play", tr("&Play"), Qt::Key_P, Direction::Forwards);
    add_play("play-back", tr("Play Back"), Qt::SHIFT | Qt::Key_P, Direction::Backwards);
    menu->addSeparator();
    commands_.add(menu, "break-line", tr("Break on This Li&ne"), Qt::Key_F9, has_events,
                  [&navigator] { navigator.toggle_line_at_cursor(); });
    commands_.add(menu, "break-variable", tr("Break on This &Variable"), Qt::SHIFT | Qt::Key_F9, has_events,
                  [&navigator] { navigator.toggle_variable_at_cursor(); });
    commands_.add(
        menu, "clear-breaks", tr("Cl&ear Breakpoints"), Qt::CTRL | Qt::Key_F9,
        [&navigator] { return !navigator.breakpoints().empty(); }, [&navigator] { navigator.clear_breakpoints(); });
    commands_.add(menu, "mark", tr("&Mark This Event"), Qt::Key_M, has_events,
                  [this] { bench_.session.toggle_mark(); });
    commands_.add(menu, "find", tr("F&ind Events"), QKeySequence::Find, has_events, [this] {
        bring_up("events");
        dock("events")->widget()->setFocus();
    });
}

void MainWindow::add_schedule_menu() {
    using Side = replay::Move::Side;
    QMenu* menu = menuBar()->addMenu(tr("&Schedule"));
    Session& session = bench_.session;
    Lab& lab = bench_.lab;
    const auto has_events = [&session] { return session.has_events(); };
    const auto can_undo = [&session] { return session.can_undo(); };
    commands_.add(menu, "undo", tr("&Undo"), QKeySequence::Undo, can_undo, [&session] { session.undo(); });
    commands_.add(
        menu, "redo", tr("&Redo"), Qt::CTRL | Qt::SHIFT | Qt::Key_Z, [&session] { return session.can_redo(); },
        [&session] { session.redo(); });
    commands_.add(menu, "earlier", tr("Move Event &Earlier"), Qt::ALT | Qt::Key_Left, has_events,
                  [&lab] { lab.nudge(Side::Before); });
    commands_.add(menu, "later", tr("Move Event &Later"), Qt::ALT | Qt::Key_Right, has_events,
                  [&lab] { lab.nudge(Side::After); });
    commands_.add_switch(
        menu, "drive", tr("&Drive"), Qt::CTRL | Qt::Key_D, has_events, [&lab] { return lab.is_driving(); },
        [this, &lab] {
            lab.set_driving(!lab.is_driving());
            bring_up("drive");
        });
    for (int number = 0; number < 9; ++number) {
        auto* take = new QAction(this);
        take->setShortcut(Qt::Key_1 + number);
        connect(take, &QAction::triggered, this, [&lab, number] { lab.take_option(number); });
        addAction(take);
    }
    menu->addSeparator();
    const auto can_bisect = [&session] {
        return session.has_events() && trace::is_failure(session.run()->trace.outcome.verdict) &&
               !session.worker().is_busy();
    };
    commands_
        .add(menu, "bisect", tr("&Bisect"), Qt::CTRL | Qt::Key_B, can_bisect,
             [this, &lab] {
                 bring_up("probes");
                 lab.bisect();
             })
        ->setFont(in_bold(font()));
    commands_.add_switch(
        menu, "compare", tr("Co&mpare"), Qt::Key_C,
        [&session] { return session.can_undo() || session.other() != nullptr; },
        [&session] { return session.other() != nullptr; },
        [&session] {
            const Variant& variant = *session.variant();
            session.other() != nullptr ? session.stop_comparing()
                                       : session.compare_with(variant.twin.value_or(variant.parent.value_or(0)));
        });
    commands_.add(
        menu, "swap", tr("S&wap Runs"), Qt::Key_T,
        [&session] { return session.other() != nullptr || (session.variant() != nullptr && session.variant()->twin); },
        [&session] { session.swap(); });
    menu->addSeparator();
    const auto add_search = [&](const char* name, const QString& text, const QKeySequence& key) {
        commands_.add(menu, name, text, key, has_events, [this, name] {
            bring_up("search");
            dock("search")->findChild<QAbstractButton*>(name)->click();
        });
    };
    add_search("explore", tr("E&xplore"), Qt::Key_F6);
    add_search("verify", tr("&Verify"), Qt::Key_F7);
    add_search("fences", tr("Find &Fences"), Qt::Key_F8);
    commands_.add(menu, "cancel", tr("&Cancel"), Qt::Key_Escape, {}, [this] { cancel(); });
}

void MainWindow::add_view_menu() {
    constexpr double zoom_step = 1.4;
    constexpr double pan_step = 0.15;
    QMenu* menu = menuBar()->addMenu(tr("&View"));
    Lens& lens = bench_.lens;
    const auto has_events = [this] { return bench_.session.has_events(); };
    const auto thread = [this] { return bench_.session.run()->trace.event(bench_.session.cursor()).thread; };
    commands_.add(menu, "zoom-in", tr("Zoom &In"), Qt::Key_W, has_events, [this] { timeline_->zoom(zoom_step); });
    commands_.add(menu, "zoom-out", tr("Zoom &Out"), Qt::Key_S, has_events, [this] { timeline_->zoom(1 / zoom_step); });
    commands_.add(menu, "pan-left", tr("Pan &Left"), Qt::Key_A, has_events, [this] { timeline_->pan(-pan_step); });
    commands_.add(menu, "pan-right", tr("Pan &Right"), Qt::Key_D, has_events, [this] { timeline_->pan(pan_step); });
    commands_.add(menu, "focus", tr("&Focus on the Cursor"), Qt::Key_F, has_events,
                  [this] { timeline_->focus_cursor(); });
    commands_.add(menu, "whole", tr("&Whole Run"), Qt::Key_0, has_events, [this] { timeline_->show_everything(); });
    menu->addSeparator();
    commands_.add_switch(
        menu, "fold", tr("Fold Loo&ps"), Qt::Key_L, has_events, [&lens] { return lens.folds_loops(); },
        [&lens] { lens.set_folds_loops(!lens.folds_loops()); });
    commands_.add_switch(
        menu, "slice", tr("Only What the Failure &Depends On"), Qt::Key_O, has_events,
        [&lens] { return lens.dependencies_only(); },
        [&lens] { lens.set_dependencies_only(!lens.dependencies_only()); });
    commands_.add_switch(
        menu, "pin", tr("Pi&n This Lane"), Qt::Key_N, has_events,
        [=, &lens] { return has_events() && lens.is_pinned(thread()); }, [=, &lens] { lens.toggle_pinned(thread()); });
    commands_.add(menu, "hide", tr("&Hide This Lane"), Qt::Key_H, has_events, [=, &lens] { lens.hide(thread()); });
    commands_.add(
        menu, "show-lanes", tr("Show &All Lanes"), Qt::SHIFT | Qt::Key_H, [&lens] { return lens.hides_lanes(); },
        [&lens] { lens.show_all_lanes(); });
    menu->addSeparator();
    QMenu* docks = menu->addMenu(tr("Doc&ks"));
    int number = 0;
    for (QDockWidget* each : findChildren<QDockWidget*>()) {
        const QByteArray name = each->objectName().toUtf8();
        commands_.add(
            docks, "show-" + name, each->windowTitle(), QKeySequence(QString("Ctrl+%1").arg(++number % 10)),
            [this] { return bench_.session.run() != nullptr; },
            [this, each, name] {
                bring_up(name);
                auto* list = each->findChild<QAbstractItemView*>();
                (list != nullptr && each->widget()->focusProxy() == nullptr ? list : each->widget())->setFocus();
            });
    }
    commands_.add(
        menu, "reset", tr("R&eset the Layout"), {}, [this] { return bench_.session.run() != nullptr; },
        [this] { reset_layout(); });
    QMenu* colours = menu->addMenu(tr("&Colours"));
    const auto add_appearance = [&](const char* name, const QString& text, Appearance appearance) {
        commands_.add_switch(
            colours, name, text, {}, {}, [=, this] { return appearance_ == appearance; },
            [=, this] {
                set_appearance(appearance);
                preferences_.set("appearance", static_cast<int>(appearance));
            });
    };
    add_appearance("system", tr("As the &Desktop"), Appearance::System);
    add_appearance("light", tr("&Light"), Appearance::Light);
    add_appearance("dark", tr("Dar&k"), Appearance::Dark);
}

void MainWindow::add_tool_bar() {
    QToolBar* tools = addToolBar(tr("Tools"));
    tools->setObjectName("tools");
    tools->setMovable(false);
    const std::vector<std::vector<const char*>> groups{{"open", "save"},
                                                       {"end-back", "step-back", "step", "continue", "play"},
                                                       {"undo", "redo", "drive"},
                                                       {"bisect", "compare", "swap"},
                                                       {"slice", "whole", "legend"}};
    for (const auto& group : groups) {
        for (const char* name : group)
            tools->addAction(commands_[name]);
        tools->addSeparator();
    }
}

void MainWindow::cancel() {
    if (timeline_->drag().cancel())
        return;
    const bool was_doing_something = bench_.session.worker().is_busy() || bench_.navigator.playing();
    bench_.navigator.stop();
    bench_.session.worker().cancel();
    if (was_doing_something || bench_.session.run() == nullptr)
        return;
    bench_.lab.set_driving(false);
    bench_.session.set_problem({});
    timeline_->setFocus();
}

} // namespace unravel::gui
