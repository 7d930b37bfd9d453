// The libraries' text in Qt's widgets. It may come from a stranger's trace, so it must never be taken for markup.
#pragma once

#include <QFile>
#include <QString>
#include <filesystem>
#include <string_view>

namespace unravel::gui {

inline QString to_qt(std::string_view text) {
    return QString::fromUtf8(text.data(), static_cast<qsizetype>(text.size()));
}

inline std::filesystem::path to_path(const QString& name) {
    return QFile::encodeName(name).toStdString();
}
inline QString from_path(const std::filesystem::path& path) {
    return QFile::decodeName(path.c_str());
}

/// A tooltip guesses whether its text is HTML, so it gets HTML that shows the text as it is.
inline QString tooltip_for(const QString& text) {
    return "<p style='white-space:pre'>" + text.toHtmlEscaped() + "</p>";
}

} // namespace unravel::gui
