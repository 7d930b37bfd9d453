#include "gui/views/banner.hpp"

#include "gui/model/text.hpp"
#include "gui/views/theme.hpp"
#include "replay/inspect/describe.hpp"

#include <QAbstractTextDocumentLayout>
#include <QFontDatabase>
#include <fmt/format.h>

namespace unravel::gui {
namespace {

/// Of the window.
constexpr double largest_share = 0.22;

class BannerWriter {
public:
    explicit BannerWriter(QTextDocument* document) : cursor_(document), points_(document->defaultFont().pointSizeF()) {}

    void problem(const QString& message) {
        start_block(0);
        QTextCharFormat format = coloured(theme_.ink);
        format.setBackground(wash(theme_.bad, 70));
        format.setFontWeight(QFont::Bold);
        cursor_.insertText(" " + message + " ", format);
    }

    void offer_to_locate() {
        QTextCharFormat format = coloured(theme_.cursor);
        format.setAnchor(true);
        format.setAnchorHref("locate:");
        format.setFontUnderline(true);
        start_block(0);
        cursor_.insertText(Banner::tr("Locate the program..."), format);
    }

    void variant(const Variant& variant) {
        const replay::Explanation& explanation = variant.run->explanation;
        heading(to_qt(replay::name_of(variant.verdict())) + ": " +
                    (variant.coverage ? variant.coverage->text : to_qt(explanation.headline)),
                theme_.of(variant.verdict()));
        for (std::size_t step = 0; step < explanation.reasons.size(); ++step) {
            const replay::Sentence& sentence = explanation.reasons[step];
            start_block(0);
            QTextCharFormat number = coloured(theme_.cursor);
            number.setFontWeight(QFont::Bold);
            cursor_.insertText(QString("%1. ").arg(step + 1), number);
            cursor_.insertText(to_qt(sentence.text), sentence.events.empty()
                                                         ? coloured(theme_.ink)
                                                         : link(coloured(theme_.ink), sentence.events[0]));
            if (!sentence.stack.empty())
                cursor_.insertText(to_qt("    " + sentence.stack), coloured(theme_.faint_ink));
            if (step == 0)
                source_lines(variant);
        }
        if (explanation.reasons.empty())
            source_lines(variant);
        if (!explanation.legend.empty())
            paragraph(to_qt(fmt::format("{}", fmt::join(explanation.legend, " "))), theme_.faint_ink);
        if (!variant.summary.empty())
            paragraph(variant.summary.join(' '), theme_.cursor);
        for (const std::string& note : explanation.notes)
            paragraph(to_qt(note), theme_.faint_ink);
    }

private:
    static QTextCharFormat coloured(const QColor& colour) {
        QTextCharFormat format;
        format.setForeground(colour);
        return format;
    }

    static QTextCharFormat link(QTextCharFormat format, EventIndex index) {
        format.setAnchor(true);
        format.setAnchorHref(QString("event:%1").arg(index));
        return format;
    }

    QTextCharFormat code() const {
        QTextCharFormat format = coloured(theme_.ink);
        format.setFontFamilies({QFontDatabase::systemFont(QFontDatabase::FixedFont).family()});
        return format;
    }

    void start_block(double indent) {
        QTextBlockFormat format;
        format.setLeftMargin(indent);
        format.setTopMargin(2);
        if (cursor_.atStart())
            cursor_.setBlockFormat(format);
        else
            cursor_.insertBlock(format);
    }

    void paragraph(const QString& text, const QColor& colour) {
        start_block(0);
        cursor_.insertText(text, coloured(colour));
    }

    void heading(const QString& text, const QColor& colour) {
        start_block(0);
        QTextCharFormat format = coloured(colour);
        format.setFontWeight(QFont::Bold);
        format.setFontPointSize(points_ * (text.size() > 130 ? 1.1 : 1.3));
        cursor_.insertText(text, format);
    }

    void source_lines(const Variant& variant) {
        const trace::Trace& trace = variant.run->trace;
        for (const replay::QuotedLine& line : variant.lines) {
            const trace::Frame& frame = trace.frames[line.frame];
            start_block(line.is_in_wrapper ? 48 : 24);
            QTextCharFormat place = link(code(), line.event);
            place.setBackground(wash(theme_.cause, line.is_in_wrapper ? 40 : 90));
            cursor_.insertText(to_qt(" " + replay::label_of(line) + " " + replay::place_of(trace, frame) + " "), place);
            cursor_.insertText(to_qt("  " + replay::source_line_of(trace, frame)), link(code(), line.event));
            if (const std::string stack = replay::stack_of(trace, line); !stack.empty())
                cursor_.insertText(to_qt("    " + stack), coloured(theme_.faint_ink));
        }
    }

    QTextCursor cursor_;
    double points_;
    Theme theme_;
};

} // namespace

Banner::Banner(Workbench& bench) : session_(bench.session), lab_(bench.lab) {
    setAccessibleName(tr("Verdict"));
    setFrameShape(QFrame::NoFrame);
    setOpenLinks(false);
    document()->setDocumentMargin(6);
    connect(&session_, &Session::status_changed, this, &Banner::rewrite);
    connect(this, &QTextBrowser::anchorClicked, this, [this](const QUrl& link) {
        if (link.scheme() == "locate")
            Q_EMIT locate_requested();
        else
            session_.set_cursor(link.path().toULongLong());
    });
    rewrite();
}

void Banner::rewrite() {
    clear();
    BannerWriter writer(document());
    if (!session_.problem().isEmpty())
        writer.problem(session_.problem());
    if (session_.variant() != nullptr &&
        (session_.variant()->unmade_move || (lab_.misses_program() && !session_.problem().isEmpty())))
        writer.offer_to_locate();
    if (session_.variant() != nullptr)
        writer.variant(*session_.variant());

    moveCursor(QTextCursor::Start);
    fit_height();
}

void Banner::resizeEvent(QResizeEvent* event) {
    QTextBrowser::resizeEvent(event);
    fit_height();
}

void Banner::changeEvent(QEvent* event) {
    QTextBrowser::changeEvent(event);
    if (event->type() == QEvent::PaletteChange)
        rewrite();
}

void Banner::fit_height() {
    setFixedHeight(std::min(static_cast<int>(document()->size().height()) + 2,
                            static_cast<int>(window()->height() * largest_share)));
}

} // namespace unravel::gui
