#pragma once

#include <QSyntaxHighlighter>

namespace unravel::gui {

/// Colours C and C++.
class Highlighter : public QSyntaxHighlighter {
public:
    using QSyntaxHighlighter::QSyntaxHighlighter;

protected:
    void highlightBlock(const QString& text) override;
};

} // namespace unravel::gui
