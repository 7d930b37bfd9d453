#include "gui/docks/source_view.hpp"

#include "gui/docks/highlighter.hpp"
#include "gui/model/text.hpp"
#include "gui/views/theme.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/text.hpp"

#include <QFontDatabase>
#include <QMouseEvent>
#include <QPainter>
#include <QScrollBar>
#include <QTextBlock>

namespace unravel::gui {
namespace {

constexpr int marker_characters = 8;
constexpr int number_characters = 6;

const trace::Frame& frame_of(const trace::Trace& trace, EventIndex index) {
    return trace.user_frame(trace.site(index).frame);
}

} // namespace

SourceView::SourceView(Workbench& bench)
    : session_(bench.session), navigator_(bench.navigator), margin_(new QWidget(this)) {
    setAccessibleName(tr("Source"));
    setReadOnly(true);
    setTextInteractionFlags(Qt::TextSelectableByMouse);
    setContextMenuPolicy(Qt::ActionsContextMenu);
    setLineWrapMode(NoWrap);
    setFrameShape(QFrame::NoFrame);
    setFont(QFontDatabase::systemFont(QFontDatabase::FixedFont));
    new Highlighter(document());
    margin_->installEventFilter(this);
    margin_->setCursor(Qt::PointingHandCursor);
    connect(&navigator_, &Navigator::changed, margin_, [this] { margin_->update(); });
    setViewportMargins(fontMetrics().horizontalAdvance('0') * (marker_characters + number_characters), 0, 0, 0);
    connect(this, &QPlainTextEdit::updateRequest, margin_, [this] { margin_->update(); });
    connect(&session_, &Session::variant_changed, this, [this] { file_.reset(); });
    connect(&session_, &Session::cursor_changed, this, &SourceView::follow_cursor);
}

void SourceView::follow_cursor() {
    current_line_ = 0;
    threads_by_line_.clear();
    if (!session_.has_events()) {
        text_.clear();
        clear();
        return;
    }
    const Run& run = *session_.run();
    // A thread's start and end have no line, so they show the file of a neighbour that has.
    trace::StringId file = frame_of(run.trace, session_.cursor()).file;
    if (frame_of(run.trace, session_.cursor()).line == 0)
        file = file_.value_or(run.trace.sources.empty() ? 0 : run.trace.sources.front().path);
    if (file != file_)
        show_file(file);
    current_line_ = line_of(session_.cursor());
    for (ThreadId thread = 0; thread < run.lanes->size(); ++thread)
        if (const auto latest = run.lanes->latest_of(thread, session_.cursor()))
            threads_by_line_[line_of(*latest)].push_back(to_qt(replay::thread_label(thread)));
    mark_lines();
    reveal_current_line();
    margin_->update();
}

void SourceView::show_line(const std::string& path, std::uint32_t line) {
    const trace::Trace& trace = session_.run()->trace;
    const auto source =
        std::ranges::find(trace.sources, path, [&](const trace::Source& other) { return trace.strings[other.path]; });
    if (source == trace.sources.end())
        return;
    if (source->path != file_)
        threads_by_line_.clear();
    show_file(source->path);
    current_line_ = static_cast<int>(std::min<std::uint32_t>(line, document()->blockCount()));
    mark_lines();
    reveal_current_line();
    margin_->update();
}

const trace::Source* SourceView::source() const {
    if (session_.run() == nullptr)
        return nullptr;
    const std::vector<trace::Source>& sources = session_.run()->trace.sources;
    const auto found = std::ranges::find(sources, file_, &trace::Source::path);
    return found != sources.end() ? &*found : nullptr;
}

void SourceView::changeEvent(QEvent* event) {
    QPlainTextEdit::changeEvent(event);
    if (event->type() != QEvent::PaletteChange || !session_.has_events())
        return;
    if (auto* highlighter = document()->findChild<QSyntaxHighlighter*>())
        highlighter->rehighlight();
    mark_lines();
}

void SourceView::show_file(trace::StringId file) {
    file_ = file;
    const trace::Trace& trace = session_.run()->trace;
    const std::string& path = trace.strings[file];
    const auto source = std::ranges::find(trace.sources, file, &trace::Source::path);
    const std::string text = source != trace.sources.end() ? source->text : "";
    setPlaceholderText(tr("The trace does not hold the source of this event."));
    Q_EMIT file_changed(to_qt(replay::printable(path.substr(path.rfind('/') + 1))));
    // Another run of the same program keeps the scroll position.
    if (std::exchange(text_, text) == text)
        return;
    QStringList lines;
    for (const std::string& line : replay::source_lines(text))
        lines.push_back(to_qt(line));
    setPlainText(lines.join('\n'));
}

int SourceView::line_of(EventIndex index) const {
    return line_of(frame_of(session_.run()->trace, index));
}

int SourceView::line_of(const trace::Frame& frame) const {
    const bool is_shown =
        frame.file == file_ && !text_.empty() && frame.line <= static_cast<std::uint32_t>(document()->blockCount());
    return is_shown ? static_cast<int>(frame.line) : 0;
}

void SourceView::mark_lines() {
    const Theme theme;
    QList<QTextEdit::ExtraSelection> marks;
    const auto mark = [&](int line, const QColor& colour) {
        if (line == 0)
            return;
        QTextEdit::ExtraSelection selection{QTextCursor(document()->findBlockByNumber(line - 1)), {}};
        selection.format.setBackground(colour);
        selection.format.setProperty(QTextFormat::FullWidthSelection, true);
        marks.push_back(selection);
    };
    for (const replay::QuotedLine& line : session_.variant()->lines)
        mark(line_of(session_.run()->trace.frames[line.frame]), wash(theme.cause, 70));
    if (std::ranges::none_of(marks, [&](const auto& made) { return made.cursor.blockNumber() + 1 == current_line_; }))
        mark(current_line_, theme.cursor_wash);
    setExtraSelections(marks);
}

void SourceView::reveal_current_line() {
    if (current_line_ == 0)
        return;
    const QTextBlock block = document()->findBlockByNumber(current_line_ - 1);
    const int row = block.blockNumber() - firstVisibleBlock().blockNumber();
    const int rows = viewport()->height() / fontMetrics().lineSpacing();
    setTextCursor(QTextCursor(block));
    if (row < 1 || row > rows - 2)
        centerCursor();
    // The deciding lines come into view too, if there is room.
    const Variant* variant = session_.variant();
    if (variant == nullptr)
        return;
    int first = current_line_;
    int last = current_line_;
    for (const replay::QuotedLine& quoted : variant->lines) {
        const int line = line_of(variant->run->trace.frames[quoted.frame]);
        if (line != 0 && std::max(last, line) - std::min(first, line) < rows) {
            first = std::min(first, line);
            last = std::max(last, line);
        }
    }
    if (const int top = verticalScrollBar()->value() + 1; first != last && (first < top || last >= top + rows))
        verticalScrollBar()->setValue(first - 1 - (rows - 1 - last + first) / 2);
}

void SourceView::resizeEvent(QResizeEvent* event) {
    QPlainTextEdit::resizeEvent(event);
    place_margin();
    reveal_current_line();
}

void SourceView::place_margin() {
    margin_->setGeometry(0, viewport()->y(), viewport()->x(), viewport()->height());
}

bool SourceView::eventFilter(QObject* watched, QEvent* event) {
    if (const trace::Source* shown = source();
        watched == margin_ && event->type() == QEvent::MouseButtonPress && shown != nullptr) {
        const int line = cursorForPosition({0, static_cast<QMouseEvent*>(event)->pos().y()}).blockNumber() + 1;
        navigator_.toggle_line(session_.run()->trace.strings[shown->path], line);
        return true;
    }
    if (watched != margin_ || event->type() != QEvent::Paint)
        return QPlainTextEdit::eventFilter(watched, event);
    paint_margin();
    return true;
}

void SourceView::paint_margin() {
    const Theme theme;
    QPainter painter(margin_);
    painter.fillRect(margin_->rect(), theme.paper);
    painter.fillRect(margin_->rect(), theme.stripe);
    const int character = fontMetrics().horizontalAdvance('0');
    for (QTextBlock block = firstVisibleBlock(); block.isValid() && !text_.empty(); block = block.next()) {
        const QRectF bounds = blockBoundingGeometry(block).translated(contentOffset());
        if (bounds.top() > margin_->height())
            break;
        const QRectF row(character / 2.0, bounds.top(), margin_->width() - character, fontMetrics().height());
        const int line = block.blockNumber() + 1;
        if (line == current_line_)
            painter.fillRect(row.adjusted(-character, 0, character, 0), theme.cursor);
        painter.setPen(line == current_line_ ? theme.paper : theme.faint_ink);
        painter.drawText(row.adjusted(0, 0, -1.5 * character, 0), Qt::AlignRight, QString::number(line));
        if (file_ && navigator_.breakpoints().lines.contains({session_.run()->trace.strings[*file_], line})) {
            painter.setRenderHint(QPainter::Antialiasing);
            painter.setPen(theme.paper);
            painter.setBrush(theme.bad);
            painter.drawEllipse(QPointF(row.right() - 0.4 * character, row.center().y()), 5, 5);
        }
        if (const auto threads = threads_by_line_.find(line); threads != threads_by_line_.end()) {
            painter.setPen(line == current_line_ ? theme.paper : theme.cursor);
            const QStringList& names = threads->second;
            const bool fits = names.join(' ').size() <= marker_characters + 1;
            painter.drawText(row, Qt::AlignLeft,
                             fits ? names.join(' ') : QString("%1 +%2").arg(names.front()).arg(names.size() - 1));
        }
    }
}

} // namespace unravel::gui
