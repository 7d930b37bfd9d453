#include "gui/docks/docks.hpp"
#include "gui/model/text.hpp"
#include "gui/views/link_list.hpp"
#include "gui/views/refresher.hpp"
#include "gui/views/widgets.hpp"
#include "replay/explain/race_text.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/stack_text.hpp"
#include "replay/inspect/variable_path.hpp"

namespace unravel::gui {

namespace {

void add_race(LinkList& list, Session& session, const replay::Race& race) {
    const trace::Trace& trace = session.run()->trace;
    const auto go_to = [&](EventIndex index) { return [&session, index] { session.set_cursor(index); }; };
    const QString variable = to_qt(replay::race_variable(trace, race.first.event, race.second.event));
    QTreeWidgetItem* row = list.add_row(
        {race.is_certain ? variable : QObject::tr("%1 (possible: a library may order these)").arg(variable)},
        go_to(race.second.event));
    embolden(row);
    for (const replay::RacingAccess& access : {race.first, race.second}) {
        QStringList locks;
        for (const EventIndex taken : access.locks)
            locks << to_qt(replay::variable_name(trace, taken));
        QTreeWidgetItem* side =
            list.add_row({QObject::tr("%1, holding %2")
                              .arg(to_qt(replay::clause_of(trace, access.event)),
                                   locks.empty() ? to_qt(replay::no_lock_text(trace)) : locks.join(", "))},
                         go_to(access.event), row);
        for (const replay::StackLevel& level : replay::stack_levels(trace, trace.site(access.event).frame))
            list.add_row({to_qt(level.text)}, go_to(access.event), side);
    }
    row->setExpanded(true);
}

} // namespace

QWidget* make_races_view(Workbench& bench) {
    auto* list = new LinkList(QObject::tr("Races"), {QObject::tr("Race")});
    list->setHeaderHidden(true);
    const auto fill = [list, &session = bench.session] {
        const Run* run = session.run();
        list->set_placeholder(
            run == nullptr ? QString()
            : !run->races  ? QObject::tr("Looking for data races...")
            : run->races->explained != 0
                ? QObject::tr("The only data races are on the lock's own flags, which the verdict explains.")
                : QObject::tr("This run shows no data race."));
        if (run != nullptr && run->races)
            for (const replay::Race& race : run->races->list)
                add_race(*list, session, race);
    };
    (new Refresher(list, [list, fill] {
        list->refill(fill);
    }))->on(bench.session, &Session::variant_changed, &Session::details_changed);
    return list;
}

} // namespace unravel::gui
