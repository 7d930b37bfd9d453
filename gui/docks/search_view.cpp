#include "gui/docks/docks.hpp"
#include "gui/model/text.hpp"
#include "gui/views/link_list.hpp"
#include "gui/views/refresher.hpp"
#include "gui/views/theme.hpp"
#include "gui/views/widgets.hpp"
#include "replay/explain/findings.hpp"
#include "replay/inspect/text.hpp"

#include <QComboBox>
#include <QToolButton>

namespace unravel::gui {

namespace {

class SearchView : public QWidget {
public:
    SearchView(Workbench& bench, SourceView& source) : bench_(bench), source_(source) {
        model_->setAccessibleName(QObject::tr("Memory model to search under"));
        model_->addItems({"sc", "tso", "c11"});
        bar_->setContentsMargins(2, 2, 2, 0);
        bar_->addWidget(model_);
        add_button("explore", QObject::tr("Explore"), [this] { bench_.lab.search(replay::Method::Explore, model()); });
        add_button("verify", QObject::tr("Verify"), [this] { bench_.lab.search(replay::Method::Verify, model()); });
        add_button("fences", QObject::tr("Fences"), [this] { bench_.lab.find_fences(model()); });
        bar_->addStretch();
        results_->setHeaderHidden(true);
        results_->wrap_last_column();
        results_->set_placeholder(QObject::tr("Explore tries random schedules. Verify tries all, and judges a lock. "
                                              "Fences says what mends a failure under tso or c11."));
        QVBoxLayout* column = stack_in(this);
        column->addLayout(bar_);
        column->addWidget(summary_);
        column->addWidget(results_, 1);
        connect(&bench.session, &Session::variant_changed, this, [this] {
            shows_advice_ = false;
            if (bench_.session.run() != nullptr)
                model_->setCurrentIndex(static_cast<int>(replay::model_of(bench_.session.run()->trace)));
        });
        connect(&bench.lab, &Lab::fence_advice_changed, this,
                [this] { shows_advice_ = bench_.lab.fence_advice().has_value(); });
        (new Refresher(this, [this] { results_->refill([this] { fill(); }); }))
            ->on(bench.session, &Session::variant_changed)
            .on(bench.lab, &Lab::fence_advice_changed);
    }

private:
    trace::MemoryModel model() const { return static_cast<trace::MemoryModel>(model_->currentIndex()); }

    void add_button(const char* name, const QString& text, std::function<void()> run) {
        auto* button = new QToolButton;
        button->setObjectName(name);
        button->setText(text);
        button->setFocusPolicy(Qt::StrongFocus);
        connect(button, &QToolButton::clicked, this, std::move(run));
        bar_->addWidget(button);
    }

    void fill() {
        const auto& advice = bench_.lab.fence_advice();
        summary_->setVisible(shows_advice_);
        if (shows_advice_ && advice) {
            summary_->setText(advice->summary);
            results_->set_placeholder({});
            for (const replay::Advice& change : advice->advice)
                results_->add_row({to_qt(replay::printable(fmt::format(
                                       "{}:{}", change.file.substr(change.file.rfind('/') + 1), change.line))),
                                   to_qt(replay::instruction_for(change))},
                                  [this, change] { source_.show_line(change.file, change.line); });
        } else if (const Variant* variant = bench_.session.variant(); variant != nullptr && variant->findings) {
            for (const replay::Requirement& requirement : replay::requirements_of(*variant->findings))
                results_->add_row({requirement.name, to_qt(requirement.text)})
                    ->setForeground(1, requirement.finding == trace::Finding::Holds    ? Theme().good
                                       : requirement.finding == trace::Finding::Broken ? Theme().bad
                                                                                       : Theme().faint_ink);
        }
    }

    Workbench& bench_;
    SourceView& source_;
    QHBoxLayout* bar_ = new QHBoxLayout;
    QComboBox* model_ = new QComboBox;
    QLabel* summary_ = paragraph_label();
    LinkList* results_ =
        new LinkList(QObject::tr("Results of the search"), {QObject::tr("What"), QObject::tr("Result")});
    bool shows_advice_ = false;
};

} // namespace

QWidget* make_search_view(Workbench& bench, SourceView& source) {
    return new SearchView(bench, source);
}

} // namespace unravel::gui
