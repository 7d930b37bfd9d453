#include "gui/docks/highlighter.hpp"

#include "gui/views/theme.hpp"

#include <QRegularExpression>

namespace unravel::gui {
namespace {

enum State : std::uint8_t { InCode, InComment };
enum Group : std::uint8_t { LineComment = 1, CommentStart, Literal, Directive, Keyword };

const QRegularExpression& tokens() {
    static const QRegularExpression expression(
        R"((//.*)|(/\*)|("(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.){1,4}'|\b\d[\w.']*)|(^\s*#\s*\w+)|\b()"
        "_Atomic|alignas|auto|bool|break|case|catch|char|class|const|constexpr|continue|default|delete|do|double|else|"
        "enum|explicit|extern|false|float|for|goto|if|inline|int|long|mutable|namespace|new|noexcept|nullptr|operator|"
        "override|private|protected|public|return|short|signed|sizeof|static|struct|switch|template|this|thread_local|"
        R"(throw|true|try|typedef|typename|union|unsigned|using|virtual|void|volatile|while)\b)");
    return expression;
}

} // namespace

void Highlighter::highlightBlock(const QString& text) {
    const Theme theme;
    const auto colour = [&](qsizetype from, qsizetype to, const QColor& with) {
        setFormat(static_cast<int>(from), static_cast<int>(to - from), with);
    };
    bool in_comment = previousBlockState() == InComment;
    for (qsizetype at = 0; at < text.size();) {
        if (in_comment) {
            const qsizetype close = text.indexOf("*/", at);
            in_comment = close < 0;
            const qsizetype end = in_comment ? text.size() : close + 2;
            colour(std::exchange(at, end), end, theme.faint_ink);
            continue;
        }
        const QRegularExpressionMatch match = tokens().match(text, at);
        if (!match.hasMatch())
            break;
        const int group = match.lastCapturedIndex();
        in_comment = group == CommentStart;
        at = match.capturedEnd();
        colour(match.capturedStart(), at,
               group <= CommentStart ? theme.faint_ink
               : group == Literal    ? theme.good
               : group == Directive  ? theme.synchronisation
                                     : theme.read);
    }
    setCurrentBlockState(in_comment ? InComment : InCode);
}

} // namespace unravel::gui
