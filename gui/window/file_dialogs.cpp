#include "gui/window/file_dialogs.hpp"

#include "gui/model/text.hpp"
#include "gui/timeline/picture.hpp"
#include "gui/window/pack_dialog.hpp"
#include "proto/atomic_file.hpp"
#include "proto/reader.hpp"
#include "recorder/compiler/single_file.hpp"
#include "replay/inspect/text.hpp"
#include "replay/report/perfetto.hpp"
#include "replay/report/report.hpp"

#include <QDesktopServices>
#include <QEventLoop>
#include <QFileDialog>
#include <QInputDialog>
#include <QMessageBox>
#include <QProcess>
#include <QPushButton>
#include <QRegularExpression>

namespace unravel::gui {

bool FileDialogs::may_discard() {
    Session& session = bench_.session;
    if (session.unsaved_count() == 0)
        return true;
    QMessageBox box(QMessageBox::Warning, tr("Unsaved Runs"),
                    tr("The history holds %1.").arg(to_qt(replay::counted(session.unsaved_count(), "unsaved run"))),
                    QMessageBox::SaveAll | QMessageBox::Discard | QMessageBox::Cancel, &window_);
    box.setDefaultButton(QMessageBox::Cancel);
    box.button(QMessageBox::Discard)->setText(tr("&Discard"));
    if (const int answer = box.exec(); answer != QMessageBox::SaveAll)
        return answer == QMessageBox::Discard;
    const QString folder = QFileDialog::getExistingDirectory(&window_, tr("Save the Runs in a Folder"),
                                                             from_path(session.path().parent_path()));
    if (folder.isEmpty())
        return false;
    session.save_all(to_path(folder));
    for (QEventLoop loop; session.worker().is_busy();)
        loop.processEvents(QEventLoop::WaitForMoreEvents | QEventLoop::ExcludeUserInputEvents);
    return session.unsaved_count() == 0;
}

QString FileDialogs::ask_for_trace(const QString& title) {
    return QFileDialog::getOpenFileName(&window_, title, from_path(bench_.session.path().parent_path()),
                                        tr("Traces (*.unravel *.zip *.gz);;All files (*)"));
}

std::filesystem::path FileDialogs::ask_where_to_save(const QString& title, const std::string& ending,
                                                     const QString& filters) {
    QFileDialog dialog(&window_, title,
                       from_path(std::filesystem::path(bench_.session.path()).replace_extension().concat(ending)),
                       filters);
    dialog.setAcceptMode(QFileDialog::AcceptSave);
    const auto take_suffix = [&](const QString& filter) {
        dialog.setDefaultSuffix(QRegularExpression(R"(\*\.(\w+))").match(filter).captured(1));
    };
    take_suffix(filters);
    connect(&dialog, &QFileDialog::filterSelected, this, take_suffix);
    return dialog.exec() == QDialog::Accepted ? to_path(dialog.selectedFiles().front()) : std::filesystem::path();
}

void FileDialogs::open(const QString& path) {
    if (!path.isEmpty() && may_discard())
        bench_.session.open(to_path(path));
}

void FileDialogs::choose_and_open() {
    open(ask_for_trace(tr("Open a Trace")));
}

void FileDialogs::compare() {
    if (const QString path = ask_for_trace(tr("Compare with a Trace")); !path.isEmpty())
        bench_.session.compare_with_file(to_path(path));
}

void FileDialogs::save() {
    const Variant& variant = *bench_.session.variant();
    const std::array<std::string, 7> kinds{"", "", "-reordered", "-preview", "-driven", "-bisected", "-twin"};
    const std::string kind = variant.is_saved ? "" : kinds[static_cast<std::size_t>(variant.origin)];
    if (const auto path = ask_where_to_save(tr("Save This Run"), kind + ".unravel", tr("Traces (*.unravel)"));
        !path.empty())
        bench_.session.save(path);
}

void FileDialogs::write_in_background(
    const std::function<Result<std::string>(const trace::Trace&, const recorder::Control&)>& job) {
    Session& session = bench_.session;
    session.worker().start(
        tr("Writing"), [this, &session, job, run = session.variant()->run](const Worker::Link& link) -> Worker::Action {
            const auto done = job(run->trace, link.control);
            return done ? [this, done] { Q_EMIT notice(to_qt(replay::printable(*done))); }
                        : session.report(done.error());
        });
}

void FileDialogs::write_report() {
    const auto path = ask_where_to_save(tr("Write a Report"), "", tr("One HTML page (*.html);;Markdown (*.md)"));
    if (!path.empty())
        write_in_background([path, name = bench_.session.path().filename()](const trace::Trace& trace, const auto&) {
            return replay::write_report(replay::Report(trace, name), path).map([&] {
                return "Wrote " + path.string();
            });
        });
}

void FileDialogs::pack() {
    const auto options =
        ask_what_to_pack(window_, bench_.session.run()->trace,
                         {bench_.lab.program(), bench_.session.variant()->packed, false, "File > Locate Program"});
    const auto path = options ? ask_where_to_save(tr("Pack for a Bug Report"), ".zip", tr("Zip (*.zip)")) : "";
    if (!path.empty())
        write_in_background([path, options = *options](const trace::Trace& trace, const auto&) {
            return replay::pack(trace, options, path).map([&](const replay::Packed& packed) {
                const bool is_large = packed.size > replay::largest_welcome_attachment;
                return fmt::format("Wrote {} ({}). {}", path.filename().string(), replay::counted(packed.size, "byte"),
                                   is_large ? packed.notes.back() : "");
            });
        });
}

void FileDialogs::export_to_perfetto() {
    if (const auto path = ask_where_to_save(tr("Export for Perfetto"), ".json", tr("Trace events (*.json)"));
        !path.empty())
        write_in_background([path](const trace::Trace& trace, const recorder::Control& control) {
            return replay::export_to_perfetto(trace, path, std::nullopt, control).map([&] {
                return "Wrote " + path.string();
            });
        });
}

bool FileDialogs::ask_to_trust(const QString& command) {
    constexpr int longest_shown = 600;
    QMessageBox box(QMessageBox::Warning, tr("Run the Packed Program?"), {}, QMessageBox::Yes | QMessageBox::No,
                    &window_);
    box.setTextFormat(Qt::PlainText);
    box.setText(tr("This program came inside the zip. It could do anything that you can, so run it only if you trust "
                   "its sender.\n\n%1")
                    .arg(command.left(longest_shown)));
    if (command.size() > longest_shown)
        box.setDetailedText(command);
    box.button(QMessageBox::Yes)->setText(tr("&Run It"));
    box.setDefaultButton(QMessageBox::No);
    return box.exec() == QMessageBox::Yes;
}

void FileDialogs::locate_program() {
    if (const QString path = QFileDialog::getOpenFileName(&window_, tr("Locate the Trace's Program")); !path.isEmpty())
        bench_.lab.set_program(to_path(path));
}

void FileDialogs::export_picture(const TimelineView& timeline, const ComparisonView& comparison) {
    const auto path = ask_where_to_save(tr("Export the View"), "", tr("PNG (*.png);;SVG (*.svg)"));
    if (const auto saved = path.empty() ? Result<>() : save_picture(timeline, comparison, path); !saved)
        bench_.session.report(saved.error())();
}

Result<std::filesystem::path> FileDialogs::file_for_editor(const trace::Source& source) {
    // The path comes from the trace, and a desktop runs some kinds of file when it is asked to open them.
    const std::filesystem::path path = bench_.session.run()->trace.strings[source.path];
    const bool is_code = recorder::is_source_file(path) || path.extension() == ".h" || path.extension() == ".hpp";
    const QFileInfo local(from_path(path));
    if (is_code && local.isAbsolute() && local.isFile() && !local.isExecutable() &&
        static_cast<std::size_t>(local.size()) == source.text.size() &&
        trace::read_file(path).value_or("") == source.text)
        return path;
    if (!copies_) {
        auto folder = TemporaryFolder::create();
        if (!folder)
            return fail(folder);
        copies_.emplace(std::move(*folder));
    }
    const QString name = local.fileName().replace(QRegularExpression("[^A-Za-z0-9_.]"), "_");
    std::filesystem::path copy = copies_->path() / to_path("recorded-" + name + (is_code ? "" : ".txt"));
    return write_file(copy, source.text).map([&] { return copy; });
}

void FileDialogs::open_in_editor(const SourceView& view) {
    const auto file = view.source() != nullptr ? file_for_editor(*view.source())
                                               : fail("The trace does not hold the source of this event.");
    if (!file)
        return bench_.session.report(file.error())();
    QStringList command = QProcess::splitCommand(preferences_.get("editor").toString());
    if (!command.empty() && command.filter("{file}").empty())
        command << "{file}";
    command.replaceInStrings("{line}", QString::number(view.caret_line())).replaceInStrings("{file}", from_path(*file));
    if (!(command.empty() ? QDesktopServices::openUrl(QUrl::fromLocalFile(from_path(*file)))
                          : QProcess::startDetached(command.front(), command.mid(1))))
        bench_.session.set_problem(tr("The editor did not start. Name one under File > Editor Command."));
}

void FileDialogs::choose_editor() {
    bool accepted = false;
    const QString command = QInputDialog::getText(
        &window_, tr("Editor Command"),
        tr("For example: code --goto {file}:{line}\nLeave it empty for the desktop's own choice."), QLineEdit::Normal,
        preferences_.get("editor").toString(), &accepted);
    if (accepted)
        preferences_.set("editor", command);
}

} // namespace unravel::gui
