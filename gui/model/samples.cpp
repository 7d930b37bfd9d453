#include "gui/model/samples.hpp"

#include "gui/model/text.hpp"
#include "recorder/compiler/command.hpp"

#include <QDir>
#include <QTextStream>

namespace unravel::gui {

namespace {

/// The comment that the file starts with.
QString opening_comment(const QString& path) {
    QFile file(path);
    QStringList lines;
    if (file.open(QFile::ReadOnly)) {
        QTextStream stream(&file);
        for (QString line; stream.readLineInto(&line) && line.startsWith("// ") && !line.startsWith("// Usage:");)
            lines.push_back(line.mid(3));
    }
    return lines.join(' ');
}

} // namespace

std::vector<Sample> find_samples() {
    const std::filesystem::path root = recorder::own_folder().parent_path() / "share/unravel/samples";
    std::vector<Sample> samples;
    for (const bool is_textbook : {false, true}) {
        for (const QFileInfo& file : QDir(from_path(is_textbook ? root / "textbook" : root))
                                         .entryInfoList({"*.c", "*.cpp"}, QDir::Files, QDir::Name)) {
            const QString description = opening_comment(file.filePath());
            const auto model = description.contains("--memory-model tso")   ? trace::MemoryModel::Tso
                               : description.contains("--memory-model c11") ? trace::MemoryModel::C11
                                                                            : trace::MemoryModel::Sc;
            samples.push_back({(is_textbook ? "textbook/" : "") + file.baseName(),
                               description,
                               {to_path(file.filePath()),
                                {},
                                is_textbook ? replay::Method::Verify : replay::Method::Explore,
                                model}});
        }
    }
    return samples;
}

} // namespace unravel::gui
