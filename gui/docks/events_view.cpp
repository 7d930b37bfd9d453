#include "gui/docks/docks.hpp"
#include "gui/model/events_model.hpp"
#include "gui/model/text.hpp"
#include "gui/views/refresher.hpp"
#include "gui/views/widgets.hpp"
#include "replay/inspect/text.hpp"

#include <QComboBox>
#include <QGuiApplication>
#include <QLineEdit>

namespace unravel::gui {

namespace {

class EventsView : public QWidget {
public:
    explicit EventsView(Workbench& bench) : session_(bench.session), model_(new EventsModel(bench, this)) {
        search_->setAccessibleName(QObject::tr("Search events"));
        search_->setPlaceholderText(QObject::tr("Search: flag[1]=0, T2 write, lock.c:14"));
        search_->setClearButtonEnabled(true);
        family_->setAccessibleName(QObject::tr("Kind of event"));
        family_->addItems({QObject::tr("All kinds"), QObject::tr("Reads"), QObject::tr("Writes"),
                           QObject::tr("Synchronisation"), QObject::tr("Sections"), QObject::tr("Other")});
        table_->verticalHeader()->show();
        table_->horizontalHeader()->setDefaultSectionSize(fontMetrics().horizontalAdvance("W flag[0]=1 wide"));
        auto* bar = new QHBoxLayout;
        bar->setContentsMargins(2, 2, 4, 0);
        bar->setSpacing(4);
        bar->addWidget(search_, 1);
        bar->addWidget(family_);
        bar->addWidget(count_);
        QVBoxLayout* column = stack_in(this);
        column->addLayout(bar);
        column->addWidget(table_);
        setFocusProxy(search_);

        // Searching a long trace takes a while, so it waits for a pause in the typing.
        pause_.setSingleShot(true);
        connect(&pause_, &QTimer::timeout, this, &EventsView::filter);
        connect(search_, &QLineEdit::textChanged, this, [this] {
            session_.has_events() && session_.run()->trace.size() > 100'000 ? pause_.start(400) : filter();
        });
        connect(search_, &QLineEdit::returnPressed, this, &EventsView::go_to_match);
        connect(family_, &QComboBox::currentIndexChanged, this, &EventsView::filter);
        connect(&session_, &Session::started_over, search_, &QLineEdit::clear);
        for (const auto signal : {&QTableView::clicked, &QTableView::activated})
            connect(table_, signal, this,
                    [this](const QModelIndex& cell) { session_.set_cursor(model_->event_in(cell.row())); });
        (new Refresher(this, [this] { follow(); }))
            ->on(session_, &Session::cursor_changed)
            .on(*model_, &EventsModel::modelReset);
    }

private:
    void filter() {
        pause_.stop();
        const int family = family_->currentIndex();
        model_->set_filter({search_->text().toStdString(),
                            family > 0 ? std::optional(static_cast<replay::Family>(family - 1)) : std::nullopt});
    }

    /// The next one, or with Shift the one before. It goes round at the ends.
    void go_to_match() {
        if (pause_.isActive())
            filter();
        const replay::Selection& matches = model_->matches();
        if (matches.size() == 0)
            return;
        const bool back = QGuiApplication::keyboardModifiers().testFlag(Qt::ShiftModifier);
        const std::size_t number = back ? matches.count_before(session_.cursor()) + matches.size() - 1
                                        : matches.count_before(session_.cursor() + 1);
        session_.set_cursor(matches.event(number % matches.size()));
    }

    void follow() {
        count_->setText(to_qt(replay::counted(model_->matches().size(), "row")));
        table_->scrollTo(model_->cursor_cell());
    }

    Session& session_;
    EventsModel* model_;
    QTableView* table_ = compact_table(QObject::tr("Events"), model_);
    QLineEdit* search_ = new QLineEdit;
    QComboBox* family_ = new QComboBox;
    QLabel* count_ = plain_label();
    QTimer pause_;
};

} // namespace

QWidget* make_events_view(Workbench& bench) {
    return new EventsView(bench);
}

} // namespace unravel::gui
