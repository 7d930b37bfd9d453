#include "gui/views/start_page.hpp"

#include "gui/model/samples.hpp"
#include "gui/model/text.hpp"
#include "gui/views/link_list.hpp"
#include "gui/views/theme.hpp"
#include "gui/views/widgets.hpp"

#include <QFileDialog>
#include <QFontDatabase>
#include <QFormLayout>
#include <QGroupBox>
#include <QPlainTextEdit>
#include <QProcess>
#include <QPushButton>

namespace unravel::gui {

StartPage::StartPage(Workbench& bench, const Preferences& preferences) : bench_(bench), preferences_(preferences) {
    setAccessibleName(tr("Start page"));
    QLabel* title = plain_label(tr("Open a trace, record a program, or try a sample."));
    QFont large = in_bold(font());
    large.setPointSizeF(large.pointSizeF() * 1.5);
    title->setFont(large);
    auto* grid = new QGridLayout(this);
    grid->setContentsMargins(24, 16, 24, 16);
    grid->setSpacing(14);
    grid->addWidget(title, 0, 0, 1, 2);
    grid->addWidget(make_form(), 1, 0);
    grid->addWidget(make_recent_files(), 2, 0);
    grid->addWidget(make_samples(), 1, 1, 2, 1);
    grid->setColumnStretch(0, 4);
    grid->setColumnStretch(1, 5);
    grid->setRowStretch(1, 3);
    grid->setRowStretch(2, 2);
    setFocusProxy(program_);
}

QWidget* StartPage::make_form() {
    auto* box = new QGroupBox(tr("Record a program"));
    auto* browse = new QPushButton(tr("&Browse..."));
    auto* run = new QPushButton(tr("R&un"));
    auto* messages = new QPlainTextEdit;
    program_->setAccessibleName(tr("Program"));
    program_->setPlaceholderText(tr("A C or C++ file, or an executable from 'unravel cc'"));
    arguments_->setAccessibleName(tr("Arguments"));
    method_->setAccessibleName(tr("Mode"));
    method_->addItems(
        {tr("record: real runs, on real cores"), tr("explore: random schedules"), tr("verify: every schedule")});
    method_->setCurrentIndex(static_cast<int>(replay::Method::Explore));
    model_->setAccessibleName(tr("Memory model"));
    model_->addItems({tr("sc: every store is seen at once"), tr("tso: store buffers, as on x86"),
                      tr("c11: all that C and C++ allow")});
    run->setObjectName("run");
    run->setEnabled(false);
    messages->setAccessibleName(tr("Messages"));
    messages->setReadOnly(true);
    messages->setFont(QFontDatabase::systemFont(QFontDatabase::FixedFont));
    messages->setPlaceholderText(tr("Errors show here."));

    auto* path_row = new QHBoxLayout;
    path_row->addWidget(program_);
    path_row->addWidget(browse);
    auto* model_row = new QHBoxLayout;
    model_row->addWidget(model_, 1);
    model_row->addWidget(run);
    auto* form = new QFormLayout(box);
    form->addRow(tr("Program"), path_row);
    form->addRow(tr("Arguments"), arguments_);
    form->addRow(tr("Mode"), method_);
    form->addRow(tr("Memory model"), model_row);
    form->addRow(messages);

    connect(browse, &QPushButton::clicked, this,
            [this] { propose_program(QFileDialog::getOpenFileName(this, tr("Choose a Program or a Source File"))); });
    connect(program_, &QLineEdit::textChanged, run, [run](const QString& text) { run->setEnabled(!text.isEmpty()); });
    connect(method_, &QComboBox::currentIndexChanged, this,
            [this](int method) { model_->setEnabled(method != static_cast<int>(replay::Method::Record)); });
    connect(run, &QPushButton::clicked, this, &StartPage::run_form);
    for (QLineEdit* field : {program_, arguments_})
        connect(field, &QLineEdit::returnPressed, run, &QPushButton::click);
    connect(&bench_.session, &Session::status_changed, messages,
            [this, messages] { messages->setPlainText(bench_.session.problem()); });
    return box;
}

QWidget* StartPage::make_recent_files() {
    auto* box = new QGroupBox(tr("Recent traces"));
    recent_ = new LinkList(tr("Recent traces"), {tr("File"), tr("Folder")});
    recent_->setHeaderHidden(true);
    recent_->set_placeholder(tr("None yet. You can also drop a trace or a source file on this window."));
    auto* open = new QPushButton(tr("&Open a Trace..."));
    connect(open, &QPushButton::clicked, this, &StartPage::browse_requested);
    auto* column = new QVBoxLayout(box);
    column->addWidget(recent_);
    column->addWidget(open, 0, Qt::AlignRight);
    return box;
}

QWidget* StartPage::make_samples() {
    auto* box = new QGroupBox(tr("Samples: one click compiles and runs one"));
    auto* list = new LinkList(tr("Samples"), {tr("Sample"), tr("About")});
    list->setHeaderHidden(true);
    list->setAlternatingRowColors(true);
    list->wrap_last_column();
    list->set_placeholder(tr("The samples are not installed."));
    list->refill([&] {
        for (const Sample& sample : find_samples())
            list->add_row({sample.name, sample.description},
                          [this, recipe = sample.recipe] { bench_.lab.record(recipe); })
                ->setFont(0, in_bold(font()));
    });
    (new QVBoxLayout(box))->addWidget(list);
    return box;
}

void StartPage::propose_program(const QString& path) {
    if (!path.isEmpty())
        program_->setText(path);
    program_->setFocus();
}

void StartPage::run_form() {
    const QString typed = program_->text();
    Recipe recipe{.program = to_path(typed.startsWith("~/") ? QDir::homePath() + typed.mid(1) : typed),
                  .method = static_cast<replay::Method>(method_->currentIndex()),
                  .memory_model = static_cast<trace::MemoryModel>(model_->isEnabled() ? model_->currentIndex() : 0)};
    for (const QString& word : QProcess::splitCommand(arguments_->text()))
        recipe.arguments.push_back(word.toStdString());
    bench_.lab.record(recipe);
}

void StartPage::showEvent(QShowEvent* /*event*/) {
    recent_->refill([this] {
        for (const QString& path : preferences_.recent_files())
            if (const QFileInfo file(path); file.exists())
                recent_->add_row({file.fileName(), file.path()}, [this, path] { Q_EMIT open_requested(path); });
    });
}

} // namespace unravel::gui
