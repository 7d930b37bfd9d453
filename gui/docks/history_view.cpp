#include "gui/docks/docks.hpp"
#include "gui/model/text.hpp"
#include "gui/views/link_list.hpp"
#include "gui/views/refresher.hpp"
#include "gui/views/theme.hpp"
#include "gui/views/widgets.hpp"
#include "replay/inspect/describe.hpp"

#include <QAction>

namespace unravel::gui {

QWidget* make_history_view(Workbench& bench) {
    Session& session = bench.session;
    auto* list = new LinkList(QObject::tr("History"), {"#", QObject::tr("Verdict"), QObject::tr("Run")});
    auto* compare = new QAction(QObject::tr("Compare with the Current Run"), list);
    list->addAction(compare);
    list->setContextMenuPolicy(Qt::ActionsContextMenu);
    QObject::connect(compare, &QAction::triggered, list, [list, &session] {
        if (list->currentIndex().isValid())
            session.compare_with(static_cast<std::size_t>(list->currentIndex().row()));
    });
    const auto fill = [list, &session] {
        for (std::size_t entry = 0; entry < session.history().size(); ++entry) {
            const Variant& variant = session.history()[entry];
            const bool branches = variant.parent && *variant.parent + 1 != entry;
            QTreeWidgetItem* row = list->add_row(
                {QString::number(entry + 1) + (variant.is_saved ? "" : "*"), replay::name_of(variant.verdict()),
                 branches ? QObject::tr("%1 (from %2)").arg(variant.title, QString::number(*variant.parent + 1))
                          : variant.title},
                [&session, entry] { session.go_to(entry); });
            row->setForeground(1, Theme().of(variant.verdict()));
            if (entry == session.current())
                embolden(row);
        }
    };
    const auto refresh = [list, fill, &session] {
        list->refill(fill);
        list->scrollToItem(list->topLevelItem(static_cast<int>(session.current())));
    };
    (new Refresher(list, refresh))->on(session, &Session::status_changed);
    return list;
}

} // namespace unravel::gui
