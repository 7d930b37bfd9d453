#include "gui/docks/docks.hpp"
#include "gui/model/text.hpp"
#include "gui/model/variables_model.hpp"
#include "gui/model/writes_model.hpp"
#include "gui/views/link_list.hpp"
#include "gui/views/refresher.hpp"
#include "gui/views/widgets.hpp"
#include "replay/inspect/describe.hpp"

#include <QAction>
#include <QSplitter>

namespace unravel::gui {

namespace {

class VariablesView : public QSplitter {
public:
    explicit VariablesView(Workbench& bench)
        : QSplitter(Qt::Vertical), session_(bench.session), variables_(new VariablesModel(bench, this)),
          writes_(new WritesModel(bench.session, this)) {
        auto* tables = new QSplitter;
        tables->addWidget(table_);
        tables->addWidget(history_);
        tables->setSizes({640, 360});
        addWidget(tables);
        addWidget(buffers_);
        setSizes({600, 400});
        table_->horizontalHeader()->setResizeContentsPrecision(30);
        buffers_->setHeaderHidden(true);
        buffers_->set_placeholder(QObject::tr("Every store buffer is empty."));

        auto* stop_here = new QAction(QObject::tr("Toggle Breakpoint on This Variable"), this);
        table_->addAction(stop_here);
        table_->setContextMenuPolicy(Qt::ActionsContextMenu);
        connect(stop_here, &QAction::triggered, this, [this, &bench] {
            if (table_->currentIndex().isValid())
                bench.navigator.toggle_variable(variables_->variable(table_->currentIndex().row()));
        });
        connect(table_->selectionModel(), &QItemSelectionModel::currentRowChanged, this,
                [this](const QModelIndex& cell) {
                    show_history(cell.isValid() ? std::optional(cell.row()) : std::nullopt);
                });
        connect(table_, &QTableView::activated, this, [this](const QModelIndex& cell) {
            if (const auto write = variables_->last_write(cell.row()))
                session_.set_cursor(*write);
        });
        for (const auto signal : {&QTableView::clicked, &QTableView::activated})
            connect(history_, signal, this,
                    [this](const QModelIndex& cell) { session_.set_cursor(writes_->event_in(cell.row())); });
        connect(variables_, &VariablesModel::modelReset, this, [this] {
            writes_->show_variable(std::nullopt);
            needs_widths_ = true;
        });

        (new Refresher(this, [this] { follow(); }))->on(session_, &Session::cursor_changed, &Session::details_changed);
    }

protected:
    void resizeEvent(QResizeEvent* event) override {
        QSplitter::resizeEvent(event);
        table_->scrollTo(variables_->index(writes_->variable().value_or(-1), 0));
        history_->scrollTo(history_->currentIndex());
    }

private:
    void show_history(std::optional<int> row) {
        const int current = history_->currentIndex().row();
        writes_->show_variable(row);
        history_->setCurrentIndex(writes_->index(history_->hasFocus() ? current : writes_->row_at_cursor(), 0));
        history_->scrollTo(history_->currentIndex());
    }

    void follow() {
        auto row = variables_->row_of(session_.cursor());
        if (const Variant* variant = session_.variant();
            !row && !writes_->variable() && variant != nullptr && variant->pair)
            row = variables_->row_of(variant->pair->first);
        if (row)
            table_->scrollTo(variables_->index(*row, 0));
        if (std::exchange(needs_widths_, false)) {
            table_->setColumnWidth(VariablesModel::Value, fontMetrics().horizontalAdvance("not seen yet  "));
            table_->resizeColumnToContents(VariablesModel::Name);
            table_->setColumnWidth(VariablesModel::Name, std::min(table_->columnWidth(VariablesModel::Name) + 16, 170));
        }
        show_history(row                            ? row
                     : writes_->variable()          ? writes_->variable()
                     : variables_->rowCount({}) > 0 ? std::optional(0)
                                                    : std::nullopt);
        const bool has_buffers =
            session_.has_events() && replay::model_of(session_.run()->trace) == trace::MemoryModel::Tso;
        buffers_->setVisible(has_buffers);
        buffers_->refill([&] {
            for (ThreadId thread = 0; has_buffers && thread < session_.run()->lanes->size(); ++thread)
                add_buffer(thread);
        });
    }

    void add_buffer(ThreadId thread) {
        const Run& run = *session_.run();
        for (const EventIndex store : run.lanes->ongoing(thread, replay::Activity::Buffering, session_.cursor()))
            buffers_->add_row({QObject::tr("In %1's store buffer:").arg(to_qt(replay::thread_label(thread))),
                               to_qt(replay::label_of(run.trace, store)), to_qt(replay::place_of(run.trace, store))},
                              [this, store] { session_.set_cursor(store); });
    }

    Session& session_;
    VariablesModel* variables_;
    WritesModel* writes_;
    QTableView* table_ = compact_table(QObject::tr("Variables"), variables_);
    QTableView* history_ = compact_table(QObject::tr("History of the variable"), writes_);
    LinkList* buffers_ =
        new LinkList(QObject::tr("Store buffers"), {QObject::tr("Thread"), QObject::tr("Store"), QObject::tr("Line")});
    bool needs_widths_ = true;
};

} // namespace

QWidget* make_variables_view(Workbench& bench) {
    return new VariablesView(bench);
}

} // namespace unravel::gui
