// Moving through a trace, and what the views then show.
#include "gui/docks/wait_graph.hpp"
#include "gui/model/events_model.hpp"
#include "gui/timeline/tooltip.hpp"
#include "gui/user.hpp"
#include "proto/writer.hpp"
#include "replay/inspect/describe.hpp"
#include "support/sketch.hpp"

#include <QPlainTextEdit>
#include <QTableView>
#include <QTest>
#include <QWheelEvent>

namespace unravel::test {

namespace {

using trace::EventIndex;
using trace::Verdict;

/// Its schedule is the same every time, with two preemptions.
void write_gate_trace(const Workspace& here) {
    here.build("gate.c");
    here.unravel("explore -o found.unravel -- ./gate");
    here.unravel("bisect found.unravel -o t.unravel");
}

TEST_CASE("every way to step goes both ways") {
    const Workspace here;
    write_gate_trace(here);
    User user(here);
    user.open("t.unravel");
    const trace::Trace& trace = user.trace();
    const auto thread = [&] { return trace.event(user.session().cursor()).thread; };
    CHECK(user.session().cursor() == trace.size() - 1);
    user.click_link("before T");
    CHECK(user.session().cursor() == trace.outcome.cause->first);
    CHECK_THAT(user.clause_at_cursor(), mentions("read taken = 0"));

    const EventIndex look = user.session().cursor();
    user.press(Qt::Key_F11);
    CHECK(thread() == trace.event(look).thread);
    CHECK_THAT(user.clause_at_cursor(), mentions("wrote taken = 1"));
    user.press(Qt::Key_F11, Qt::ShiftModifier);
    CHECK(user.session().cursor() == look);

    user.press(Qt::Key_Period);
    CHECK(user.session().cursor() > look);
    CHECK_THAT(user.clause_at_cursor(), mentions("taken"));
    user.press(Qt::Key_Comma);
    CHECK(user.session().cursor() == look);

    user.press(Qt::Key_Home);
    user.press(Qt::Key_BracketRight);
    CHECK_THAT(user.clause_at_cursor(), mentions("started"));
    const EventIndex start = user.session().cursor();
    user.press(Qt::Key_G);
    CHECK_THAT(user.clause_at_cursor(), mentions("main created"));
    user.press(Qt::Key_G, Qt::ShiftModifier);
    CHECK(user.session().cursor() == start);
    user.press(Qt::Key_BracketLeft);
    CHECK(user.session().cursor() == start - 1);

    SECTION("breakpoints and marks stop it") {
        user.session().set_cursor(user.find("T1 locked door"));
        user.press(Qt::Key_F9);
        user.session().set_cursor(look);
        user.press(Qt::Key_F9, Qt::ShiftModifier);
        user.session().set_cursor(start);
        user.press(Qt::Key_M);
        user.press(Qt::Key_Home);
        std::vector<EventIndex> expected{start};
        for (EventIndex index = 0; index < trace.size(); ++index)
            if (const std::string clause = replay::clause_of(trace, index);
                clause.find(" locked door") != std::string::npos || clause.find("taken") != std::string::npos)
                expected.push_back(index);
        for (const EventIndex stop : expected) {
            user.press(Qt::Key_F5);
            CHECK(user.session().cursor() == stop);
        }
        user.press(Qt::Key_F5, Qt::ShiftModifier);
        CHECK(user.session().cursor() == expected[expected.size() - 2]);
        user.press(Qt::Key_F9, Qt::ControlModifier);
        user.press(Qt::Key_F5);
        CHECK(user.session().cursor() == trace.size() - 1);
        user.click(user.source(), {10, user.source().cursorRect().center().y()});
        CHECK(user.window.bench().navigator.breakpoints().lines.begin()->second ==
              static_cast<unsigned>(line_with("gate.c", "unravel_enter")));
    }
    SECTION("playing runs to either end") {
        user.session().set_cursor(2);
        user.press(Qt::Key_P, Qt::ShiftModifier);
        CHECK(QTest::qWaitFor([&] { return user.session().cursor() == 0; }, longest_wait_ms));
        user.session().set_cursor(trace.size() - 3);
        user.click_tool("play");
        CHECK(QTest::qWaitFor([&] { return user.session().cursor() == trace.size() - 1; }, longest_wait_ms));
    }
}

TEST_CASE("loops fold, and lanes and events can be left out") {
    const Workspace here;
    write_gate_trace(here);
    User user(here);
    user.open("t.unravel");
    const gui::Scene& scene = user.timeline().scene();
    user.press(Qt::Key_4, Qt::ControlModifier);
    CHECK_THAT(user.rows_of("Events"), mentions("R patience=1  ×"));
    user.press(Qt::Key_Escape);
    CHECK(scene.columns.size() < user.trace().size());
    user.press(Qt::Key_L);
    CHECK(scene.columns.size() == user.trace().size());
    user.press(Qt::Key_O);
    CHECK_THAT(user.rows_of("Events"), !mentions("patience") && mentions("R taken=0"));
    user.press(Qt::Key_O);

    user.press(Qt::Key_0);
    user.click_event(user.find("T2 locked door"));
    user.press(Qt::Key_N);
    CHECK(scene.rows == std::vector<trace::ThreadId>{2, 0, 1});
    user.press(Qt::Key_Down);
    CHECK_THAT(user.clause_at_cursor(), mentions("main"));
    user.press(Qt::Key_H);
    CHECK(scene.rows == std::vector<trace::ThreadId>{2, 1});
    CHECK_THAT(user.rows_of("Events"), !mentions("spawn"));
    user.press(Qt::Key_H, Qt::ShiftModifier);
    CHECK(scene.rows.size() == 3);

    user.press(Qt::Key_F, Qt::ControlModifier);
    user.type("t2 taken=1");
    CHECK(user.rows_of("Events") == fmt::format("W taken=1 | gate.c:{}", line_with("gate.c", "taken = 1")));
    user.press(Qt::Key_Return);
    CHECK(user.session().cursor() == user.find("T2 wrote taken = 1"));
    user.named<QLineEdit>("Search events").clear();
    for (int kinds = 0; kinds < 3; ++kinds)
        QTest::keyClick(&user.named("Kind of event"), Qt::Key_Down);
    CHECK_THAT(user.rows_of("Events"), mentions("lock door") && !mentions("taken"));
}

TEST_CASE("the docks follow the cursor") {
    const Workspace here;
    write_gate_trace(here);
    User user(here);
    user.open("t.unravel");
    const EventIndex lock = std::min(user.find("T1 locked door"), user.find("T2 locked door"));
    const bool first_leads = user.trace().event(lock).thread == 1;
    user.press(Qt::Key_6, Qt::ControlModifier);
    const auto& output = user.named<QPlainTextEdit>("Output");
    CHECK(output.toPlainText().toStdString() == (first_leads ? "first\nsecond\n" : "second\nfirst\n"));
    user.session().set_cursor(lock);
    CHECK(output.toPlainText().isEmpty());
    user.press(Qt::Key_F11);
    CHECK(output.toPlainText().toStdString() == (first_leads ? "first\n" : "second\n"));

    user.press(Qt::Key_3, Qt::ControlModifier);
    CHECK_THAT(user.rows_of("Threads"), mentions("(visit) | door | running\nvisit  gate.c:"));
    user.press(Qt::Key_End);
    CHECK_THAT(user.rows_of("Threads"),
               mentions("T1 (visit) | inside 'room'") && mentions("T2 (visit) | inside 'room'"));

    user.press(Qt::Key_2, Qt::ControlModifier);
    const EventIndex write = std::min(user.find("T1 wrote taken = 1"), user.find("T2 wrote taken = 1"));
    user.session().set_cursor(write - 1);
    user.session().set_cursor(write);
    CHECK_THAT(user.rows_of("History of the variable"), mentions("0  (T") && mentions("\n1  (T"));
    const QAbstractItemModel& variables = *user.named<QTableView>("Variables").model();
    for (int row = 0; row < variables.rowCount(); ++row)
        CHECK(variables.index(row, 1).data(Qt::FontRole).isValid() == (variables.index(row, 0).data() == "taken"));
}

TEST_CASE("a deadlock opens on its wait-for graph, and a race leads to its events") {
    const Workspace here;
    here.unravel("explore -o stuck.unravel -- " + built_sample("philosophers"));
    here.unravel("explore --fail-on-race -o race.unravel -- " + built_sample("lost_update"));
    User user(here);
    user.open("stuck.unravel");
    const auto& graph = user.named<gui::WaitGraph>("Wait-for graph");
    CHECK(graph.isVisible());
    CHECK(std::ranges::count(graph.nodes(), true, &gui::WaitGraph::Node::is_in_cycle) == 3);
    CHECK_THAT(user.rows_of("Threads"), mentions("T1 (dine) | forks[0] | waits to lock forks[1], which T2 holds"));
    user.press(Qt::Key_0);
    const EventIndex wait = user.find("T1 waits to lock");
    QTest::mouseMove(user.window.windowHandle(), user.at(wait));
    CHECK(user.timeline().scene().hovered == wait);
    CHECK_THAT(gui::describe_event(*user.session().run(), wait).toStdString(),
               mentions("T2 (dine) holds it") && mentions("T1 (dine) is blocked on it"));

    user.open("race.unravel");
    user.click_row("Races", "holding no lock");
    CHECK(user.session().cursor() == user.trace().outcome.race->first);
}

TEST_CASE("a long run with many threads can be reached everywhere") {
    constexpr std::size_t events = 150'000;
    Sketch sketch(64);
    Dice dice(1);
    for (std::size_t index = 0; index < events; ++index)
        sketch.add(static_cast<trace::ThreadId>(index / 7 % 64),
                   dice.one_in(3) ? trace::Kind::Write : trace::Kind::Read, 0x1000 + 4 * dice.below(16), index);
    const Workspace here;
    REQUIRE(trace::save(sketch.trace, here.path("long.unravel")));
    User user(here);
    user.open("long.unravel");
    REQUIRE(user.session().run()->races);
    const gui::Geometry& geometry = user.timeline().scene().geometry;
    user.click(user.named("Minimap"));
    CHECK(geometry.first_visible() < events / 2 + 200);
    CHECK(geometry.end_visible() > events / 2 - 200);

    user.session().set_cursor(events / 3);
    user.click_event(events / 3);
    const auto& table = *static_cast<gui::EventsModel*>(user.named<QTableView>("Events").model());
    CHECK(table.event_in(table.cursor_cell().row()) == events / 3);
    const double before = geometry.column();
    const QPointF pointer = user.timeline().scene().centre_of(events / 3);
    QWheelEvent turn(pointer, pointer, {}, {0, -360}, Qt::NoButton, Qt::ControlModifier, Qt::NoScrollPhase, false);
    QApplication::sendEvent(user.timeline().viewport(), &turn);
    CHECK(geometry.column() < before);
    CHECK(std::abs(user.timeline().scene().centre_of(events / 3).x() - pointer.x()) < 1);
    user.press(Qt::Key_0);
    CHECK(geometry.end_visible() - geometry.first_visible() == events);
    user.press(Qt::Key_F);
    CHECK(geometry.column() >= gui::Geometry::comfortable_column);
}

} // namespace

} // namespace unravel::test
