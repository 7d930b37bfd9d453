// Reordering, driving, bisecting and searching from the app.
#include "gui/user.hpp"
#include "replay/inspect/describe.hpp"

#include <QAbstractButton>
#include <QLabel>
#include <QTest>

namespace unravel::test {

namespace {

using trace::EventIndex;
using trace::Verdict;

TEST_CASE("a user opens a recording, steps, bisects, drags the cause away and undoes that") {
    const std::string source = "samples/check_then_set.c";
    const Workspace here;
    here.build(source);
    here.unravel("record --runs 100000 -o t.unravel -- ./check_then_set");
    User user(here);

    user.open("t.unravel");
    const EventIndex last = user.trace().size() - 1;
    CHECK_THAT(user.banner(), mentions("were inside 'printer' at the same time"));
    CHECK(user.session().cursor() == last);
    CHECK(user.source().current_line() == line_with(source, "unravel_enter"));

    user.press(Qt::Key_F10, Qt::ShiftModifier);
    user.press(Qt::Key_Left);
    CHECK(user.session().cursor() == last - 2);
    user.press(Qt::Key_F10);
    CHECK(user.session().cursor() == last - 1);

    user.click_tool("bisect");
    REQUIRE(user.trace().outcome.cause);
    CHECK(user.trace().outcome.preemptions == 2);
    CHECK_THAT(user.banner(), mentions("while (flag[1 - me]) {") && mentions("flag[me] = 1;"));

    CHECK_THAT(user.named<QLabel>("Progress of the bisection").text().toStdString(), mentions("Down to 2 preemptions"));
    const auto& probes = user.window.bench().lab.probes();
    CHECK(std::ranges::count(probes, replay::BisectProgress::Answer::Passes, &replay::BisectProgress::answer) > 0);
    const auto swap =
        std::ranges::find(probes, replay::BisectProgress::Phase::Swapping, &replay::BisectProgress::phase);
    REQUIRE(swap != probes.end());
    CHECK(swap->window_end - swap->window_first < probes.front().window_end);
    const auto& twin = user.named<gui::ComparisonView>("Compared run");
    REQUIRE(twin.isVisible());
    CHECK_THAT(twin.caption().toStdString(), mentions("Passing twin: ok"));
    REQUIRE(twin.scene().pair);
    CHECK(std::abs(twin.scene().left_of(twin.scene().pair->first) -
                   user.timeline().scene().left_of(user.trace().outcome.cause->first)) < 1);
    const trace::Cause cause = *user.trace().outcome.cause;
    const std::string flag = user.trace().event(cause.second).thread == 1 ? "flag[0]" : "flag[1]";
    user.press(Qt::Key_0);
    user.click_event(cause.first);
    CHECK(user.source().current_line() == line_with(source, "while (flag"));
    CHECK_THAT(user.rows_of("Variables"), mentions(flag + " | 0"));
    user.click_event(cause.second);
    CHECK(user.source().current_line() == line_with(source, "flag[me] = 1"));
    CHECK_THAT(user.rows_of("Variables"), mentions(flag + " | 1"));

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

TEST_CASE("what cannot be done is explained, and the open trace stays") {
    const Workspace here;
    here.build("handoff.c");
    here.unravel("explore -o t.unravel -- ./handoff");
    here.write("notes.unravel", "not a trace");
    User user(here);
    user.open("t.unravel");
    user.press(Qt::Key_0);

    user.drag_before(user.find("T2 updated fallbacks"), user.find("T2 read ready"));
    CHECK_THAT(user.banner(), mentions("program order"));
    user.open("notes.unravel");
    CHECK_THAT(user.banner(), mentions("not an unravel trace"));
    here.must("rm handoff");
    user.click_tool("bisect");
    CHECK_THAT(user.banner(), mentions("is missing") && mentions("Locate Program"));
    CHECK(user.trace().outcome.verdict == Verdict::Assertion);
    CHECK(!user.session().can_undo());
}

TEST_CASE("a drag shows where the event can go, and the keys can do the same") {
    const Workspace here;
    here.build("handoff.c");
    here.unravel("explore -o t.unravel -- ./handoff");
    User user(here);
    user.open("t.unravel");
    user.press(Qt::Key_0);
    const EventIndex read = user.find("T2 read ready");
    const EventIndex update = user.find("T2 updated fallbacks");
    user.carry_before(update, read);
    const auto& drag = user.timeline().scene().drag;
    REQUIRE(drag);
    CHECK_THAT(drag->refusals.at(read).toStdString(), mentions("program order"));
    CHECK(std::ranges::any_of(drag->refusals, [](const auto& gap) { return gap.second.isEmpty(); }));
    user.press(Qt::Key_Escape);
    user.drop();
    CHECK(user.session().history().size() == 1);
    CHECK(user.session().problem().isEmpty());

    const EventIndex write = user.find("T1 wrote ready");
    REQUIRE(write > read);
    user.click_event(write);
    user.press(Qt::Key_Return);
    while (drag && drag->gap > read)
        user.press(Qt::Key_Left);
    user.press(Qt::Key_Return);
    CHECK(user.trace().outcome.verdict == Verdict::Ok);
    CHECK(user.session().variant()->changed == std::vector{user.find("T2 read ready = 1")});

    SECTION("every variant stays, even after an undo") {
        user.press(Qt::Key_Z, Qt::ControlModifier);
        user.click_event(write);
        user.press(Qt::Key_Left, Qt::AltModifier);
        CHECK_THAT(user.rows_of("History"),
                   mentions("1 | assertion | t.unravel\n2* | ok | Moved T1 W ready=1\n3*") && mentions("(from 1)"));
        user.click_row("History", "2*");
        CHECK(user.trace().outcome.verdict == Verdict::Ok);
        user.press(Qt::Key_C);
        CHECK_THAT(user.named<gui::ComparisonView>("Compared run").caption().toStdString(),
                   mentions("t.unravel: assertion") && mentions("another value"));
        user.press(Qt::Key_T);
        CHECK(user.trace().outcome.verdict == Verdict::Assertion);
    }
    SECTION("any two files compare") {
        user.choose_file(Qt::Key_O, here.path("t.unravel"), Qt::ShiftModifier);
        CHECK(user.session().other()->verdict() == Verdict::Assertion);
        user.press(Qt::Key_C);
        CHECK(!user.named("Compared run").isVisible());
    }
}

TEST_CASE("without the program a move goes as far as the first changed read, and locating it does the rest") {
    const Workspace here;
    here.build("handoff.c");
    here.unravel("explore -o t.unravel -- ./handoff");
    here.must("mv handoff moved");
    User user(here);
    user.open("t.unravel");
    user.press(Qt::Key_0);
    user.drag_before(user.find("T1 wrote ready"), user.find("T2 read ready"));
    CHECK(user.trace().outcome.verdict == Verdict::Unfinished);
    CHECK(user.find("T2 read ready = 1") == user.trace().size() - 1);
    user.answering([&](QWidget* dialog) { type_path(dialog, here.path("moved")); },
                   [&] { user.click_link("Locate the program"); });
    CHECK(user.trace().outcome.verdict == Verdict::Ok);
}

TEST_CASE("driving a run that passes can break its lock") {
    const Workspace here;
    here.build("gate.c");
    here.unravel("explore -o found.unravel -- ./gate");
    here.unravel("bisect found.unravel --passing t.unravel");
    User user(here);
    user.open("t.unravel");
    user.session().set_cursor(user.find("main created T2"));
    user.click_tool("drive");
    CHECK_THAT(user.rows_of("Drive"), mentions("main waits to join T1"));

    // Each thread goes as far as the store that would shut the other out.
    const auto drive_until = [&](const QString& thread, const QString& action) {
        for (int steps = 0; !QString::fromStdString(user.rows_of("Drive")).contains(thread + action); ++steps) {
            REQUIRE(steps < 20);
            user.click_row("Drive", thread);
            REQUIRE_THAT(user.clause_at_cursor(), mentions(thread.toStdString()));
        }
    };
    drive_until("T2 ", "locked door");
    user.click_row("Drive", "T2 ");
    drive_until("T1 ", "waits to lock door, which T2 holds");
    drive_until("T2 ", "wrote taken = 1");
    drive_until("T1 ", "wrote taken = 1");
    CHECK_THAT(user.rows_of("Drive"), mentions(fmt::format("{}:  taken = 1;", line_with("gate.c", "taken = 1"))));
    for (const Qt::Key key : {Qt::Key_2, Qt::Key_3, Qt::Key_2, Qt::Key_3})
        user.press(key);
    CHECK(user.trace().outcome.verdict == Verdict::MutualExclusion);
    CHECK(user.rows_of("Drive").empty());
    user.choose_file(Qt::Key_S, here.path("driven.unravel"));
    here.check_replay("driven.unravel", "mutual-exclusion");
}

TEST_CASE("under TSO the buffers show, a store can be made to land, and the app names the fence") {
    const Workspace here;
    here.unravel("verify --memory-model tso -o t.unravel -- " + built_sample("textbook/peterson_volatile"));
    User user(here);
    user.open("t.unravel");
    CHECK_THAT(user.rows_of("Results of the search"), mentions("mutual exclusion | broken"));
    user.click_link("still in");
    CHECK_THAT(user.rows_of("Store buffers"), mentions("store buffer: | W wants["));
    user.press(Qt::Key_D, Qt::ControlModifier);
    user.click_row("Drive", "flushed wants[");
    CHECK_THAT(user.clause_at_cursor(), mentions("flushed wants["));
    CHECK(user.trace().outcome.verdict == Verdict::Ok);
    user.press(Qt::Key_Escape);

    user.press(Qt::Key_F8);
    CHECK_THAT(user.rows_of("Results of the search"), mentions("atomic_thread_fence"));
    user.click_row("Results of the search", "peterson_volatile.c");
    CHECK(user.source().current_line() == static_cast<int>(user.window.bench().lab.fence_advice()->advice.at(0).line));

    user.press(Qt::Key_F6);
    CHECK(user.session().variant()->verdict() == Verdict::MutualExclusion);
    QTest::keyClick(&user.named("Memory model to search under"), Qt::Key_Up);
    user.press(Qt::Key_F7);
    CHECK_THAT(user.banner(), mentions("ok: Nothing fails under sc. Every schedule was covered"));
    CHECK_THAT(user.banner(), mentions("It assumes that memory is sequentially consistent"));
    CHECK_THAT(user.rows_of("Results of the search"), mentions("mutual exclusion | holds"));
}

TEST_CASE("a search that would not end can be cancelled") {
    const Workspace here;
    here.write("a.c",
               "#include <unistd.h>\nint main(int count, char** words) { while (access(\"stop\", F_OK) != 0) {} }\n");
    here.must("touch stop && unravel cc a.c -o a");
    here.unravel("record -o t.unravel -- ./a");
    here.must("rm stop");
    User user(here);
    user.open("t.unravel");
    QTest::keyClick(user.window.windowHandle(), Qt::Key_F6);
    CHECK(user.named("Progress").isVisible());
    user.press(Qt::Key_Escape);
    CHECK(!user.named("Progress").isVisible());
    CHECK(user.session().history().size() == 1);
}

} // namespace

} // namespace unravel::test
