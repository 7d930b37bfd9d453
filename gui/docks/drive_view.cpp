#include "gui/docks/docks.hpp"
#include "gui/model/text.hpp"
#include "gui/views/link_list.hpp"
#include "gui/views/refresher.hpp"
#include "gui/views/theme.hpp"
#include "gui/views/widgets.hpp"
#include "replay/inspect/describe.hpp"

namespace unravel::gui {

namespace {

void add_options(LinkList& list, Lab& lab) {
    list.set_placeholder(!lab.is_driving() ? QObject::tr("Put the cursor on any event and press Drive (Ctrl+D). Then "
                                                         "pick what happens next, one step at a time.")
                         : lab.option_finder().is_busy() ? QObject::tr("Trying each thread...")
                         : lab.misses_program()
                             ? QObject::tr("Driving needs the program.")
                             : QObject::tr("The run is over here. Step back to drive from an earlier event."));
    for (std::size_t number = 0; number < lab.options().size(); ++number) {
        const replay::Option& option = lab.options()[number];
        const auto take = option.script ? [&lab, number] { lab.take_option(number); } : std::function<void()>();
        QTreeWidgetItem* row = list.add_row({option.script && number < 9 ? QString::number(number + 1) : QString(),
                                             to_qt(replay::thread_label(option.thread) + " " + option.action)},
                                            take);
        if (!option.script) {
            row->setForeground(1, Theme().faint_ink);
            continue;
        }
        embolden(row);
        if (!option.place.empty())
            list.add_row({QString(), to_qt(option.place.substr(option.place.rfind(':') + 1) + ":  " + option.source)},
                         take, row)
                ->setToolTip(1, tooltip_for(to_qt(option.place + "\n" + option.source)));
        row->setExpanded(true);
    }
}

} // namespace

QWidget* make_drive_view(Workbench& bench) {
    auto* list = new LinkList(QObject::tr("Drive"), {QObject::tr("Key"), QObject::tr("Next")});
    list->setHeaderHidden(true);
    list->setIndentation(0);
    (new Refresher(list, [list, &bench] { list->refill([&] { add_options(*list, bench.lab); }); }))
        ->on(bench.lab, &Lab::options_changed)
        .on(bench.lab.option_finder(), &Worker::changed);
    return list;
}

} // namespace unravel::gui
